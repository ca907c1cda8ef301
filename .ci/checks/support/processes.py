"""Starting programs, and waiting for what they do."""

import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[3]
AOILAB = Path(os.environ.get("AOILAB", ROOT / "target/release/aoilab")).resolve()
TRACKING = ROOT / "scenarios/tracking.toml"

T = TypeVar("T")


def output(*command: str | Path, **options: Any) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    if done.returncode != 0:
        raise RuntimeError(f"{command} gave {done.returncode}:\n{done.stdout}{done.stderr}")
    return str(done.stdout).strip()


@contextmanager
def started(*command: str | Path, **options: Any) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def announced_address(node: subprocess.Popen[str]) -> str:
    line = node.stdout.readline() if node.stdout else ""
    assert line.startswith("listening on "), f"{node.args!r} did not start"
    return line.split()[-1]


def wait_for(what: str, look: Callable[[], T | None], seconds: float = 30) -> T:
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.1)
    return found


def free_ports(count: int) -> range:
    """Consecutive, and below those that the kernel hands out by itself."""
    for first in range(20_000 + os.getpid() % 1000 * 10, 32_000, count):
        ports = range(first, first + count)
        try:
            with ExitStack() as held:
                for port in ports:
                    held.enter_context(socket.create_server(("127.0.0.1", port)))
            return ports
        except OSError:
            continue
    raise RuntimeError("no free ports")
