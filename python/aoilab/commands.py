"""The command line, and the functions that are done by it."""

import json
import os
import signal as signals
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from . import _native
from .parts import Estimator, Policy, Scheduler, makers
from .results import Result
from .scenarios import Scenario, Settings, Signal, dotted, write_signal

# With this path first, a user's folder named aoilab cannot stand in for the package.
FIRST_PATH = f"import sys; sys.path[0] = {str(Path(__file__).parent.parent)!r}"
PROGRAM = [sys.executable, "-c", f"{FIRST_PATH}; from aoilab.__main__ import main; main()"]
BAD_INPUT, INTERRUPTED = 2, 130


def command_line(arguments: list[str], **parts: Any) -> int:
    # The command has handlers of its own, and Python's would raise once it has wound up.
    signals.signal(signals.SIGINT, signals.SIG_DFL)
    return _native.command_line(arguments, PROGRAM, makers(**parts))


def flags(options: Mapping[str, Any]) -> list[str]:
    """`max_bits=6` is `--max-bits=6`, `True` is a bare flag, and a list repeats one."""
    found = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        for item in value if isinstance(value, list) else [value]:
            if item is not None and item is not False:
                found.append(flag if item is True else f"{flag}={item}")
    return found


def document_of(*arguments: str) -> Result:
    command = [*PROGRAM, *arguments, "--json"]
    pipe, messages = subprocess.PIPE, ""
    with (
        tempfile.TemporaryFile() as stdout,
        subprocess.Popen(command, stdout=stdout, stderr=pipe, encoding="utf-8") as process,
    ):
        try:
            for line in process.stderr or []:
                if messages or line.startswith("error: "):
                    messages += line.removeprefix("error: ")
                else:
                    print(line, end="", file=sys.stderr)
            status = process.wait()
        finally:
            process.kill()
        if status != 0:
            kinds = {BAD_INPUT: ValueError, INTERRUPTED: KeyboardInterrupt}
            raise kinds.get(status, RuntimeError)(messages.strip())
        stdout.seek(0)
        summary = json.load(stdout)
    return Result(summary, json.dumps(summary, indent=2), None)


def optimize(scenario: Scenario, settings: Settings | None = None, **options: Any) -> Result:
    """`aoilab optimize`. Its flags are the further arguments, such as `simulate=True`."""
    with tempfile.TemporaryDirectory() as scratch:
        keys = [*dotted(scenario if isinstance(scenario, Mapping) else {}), *dotted(settings or {})]
        if isinstance(scenario, Mapping):
            path = Path(scratch, "scenario")
            path.write_text("seed = 1", encoding="utf-8")
            is_path = ("source.path", "channel.trace")
            keys = [(k, os.path.abspath(v) if k.endswith(is_path) else v) for k, v in keys]
        elif os.fspath(scenario) == "tracking.toml" and not Path(scenario).exists():
            path = Path(scratch, "tracking.toml")
            subprocess.run([*PROGRAM, "init", path], check=True, capture_output=True)
        else:
            path = Path(scenario)
        changes = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in keys]
        return document_of("optimize", str(path), *flags(options | {"set": changes}))


def fit(log: "str | os.PathLike[str] | Signal", **options: Any) -> Result:
    """`aoilab fit` on a file, a Series or an array. Its flags are the further arguments."""
    if isinstance(log, str | os.PathLike):
        return document_of("fit", os.fspath(log), *flags(options))
    if options.get("scenario"):
        raise ValueError("scenario: would name a file that does not last; save the signal first")
    with tempfile.TemporaryDirectory() as scratch:
        return document_of("fit", str(write_signal(log, Path(scratch))), *flags(options))


def serve(
    role: str,
    listen: str,
    *,
    policy: Callable[[], Policy] | None = None,
    scheduler: Callable[[], Scheduler] | None = None,
    estimator: Callable[[], Estimator] | None = None,
    **options: Any,
) -> None:
    """Serves as the "sender", "channel-proxy" or "receiver" until the process is told to end.

    A sender runs the `policy`, a proxy the `scheduler` and a receiver the `estimator` that it is
    given here, when an orchestrator names its class. No code comes over the network. The further
    arguments are the command's flags.
    """
    parts = {"sender": policy, "channel-proxy": scheduler, "receiver": estimator}
    if role not in parts or any(part for other, part in parts.items() if other != role):
        raise ValueError(f"role: use one of {', '.join(parts)}, with only the part that it runs")
    arguments = [role, f"--listen={listen}", *flags(options)]
    sys.exit(command_line(arguments, policy=policy, scheduler=scheduler, estimator=estimator))
