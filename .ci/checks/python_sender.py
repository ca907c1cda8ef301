#!/usr/bin/env python3
"""examples/python-sender takes the sender's place, and is scored like any other.

So does the last release's, with that release's .proto files.
"""

import json
import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from support.processes import AOILAB, ROOT, TRACKING, announced_address, output, started
from support.release import COMMIT, check_out

EXAMPLE = "examples/python-sender/sender.py"
SHORT_RUN = ["--set=duration=100", "--set=live.speed=20", "--json"]
STEP = 2
REAL_LINK = ["--set=code.kind=linear", "--set=receiver.ack=crc", "--set=code.length=9"]


def start_nodes(cleanup: ExitStack, tree: Path, step: float) -> list[str]:
    """Returns the command that runs a scenario on them."""
    commands: dict[str, list[Any]] = {
        "sender": [sys.executable, "-B", tree / EXAMPLE, f"--step={step}"],
        "proxy": [AOILAB, "channel-proxy"],
        "receiver": [AOILAB, "receiver"],
    }
    run = [str(AOILAB), "run", str(TRACKING), *SHORT_RUN]
    for role, command in commands.items():
        node = cleanup.enter_context(started(*command, "--listen=127.0.0.1:0"))
        run.append(f"--{role}={announced_address(node)}")
    return run


def scored(*command: str) -> Any:
    summary = json.loads(output(*command))
    assert summary["status"] == "complete" and summary["theory"] is None, summary
    counts = summary["counts"]
    assert counts["malformed_frames"] == counts["foreign_frames"] == 0, counts
    print(
        f"{counts['samples']} samples, {counts['delivered']} delivered:"
        f" MSE {summary['mse']['mean']:.3f} (twin {summary['twin']['mse']['mean']:.3f}),"
        f" age {summary['age']['mean']:.3f} (twin {summary['twin']['age']['mean']:.3f})"
    )
    return summary


def against_twin(summary: Any, key: str) -> float:
    return float(summary[key]["mean"] / summary["twin"][key]["mean"])


def check_sender_in(tree: Path) -> None:
    with ExitStack() as cleanup:
        run = start_nodes(cleanup, tree, step=0)
        # With no step it is aoilab's own zero-wait sender, only slower.
        eager = scored(*run, "--set=protocol.waiting=zero")
        assert 0.9 < against_twin(eager, "age") < 1.5
        refused = subprocess.run([*run, "--set=flows=2"], capture_output=True, check=False)
        assert refused.returncode == 2 and b"needs flows = 1" in refused.stderr, refused
        # No genie and no noise: the estimate is right only if the bits are.
        real = scored(*run, *REAL_LINK, "--set=channel.crossover=0")
        assert real["counts"]["delivered"] > 30 and against_twin(real, "mse") < 2
    with ExitStack() as cleanup:
        frugal = scored(*start_nodes(cleanup, tree, STEP))
        assert 0 < frugal["counts"]["delivered"] < eager["counts"]["delivered"] / 2
        assert frugal["mse"]["mean"] < STEP**2


def main() -> None:
    os.environ |= {"AOILAB_TOKEN": secrets.token_hex(16), "RUST_LOG": "warn"}
    # Each sender is to find the .proto files of its own tree.
    os.environ.pop("AOILAB_PROTOS", None)
    check_sender_in(ROOT)
    print(f"the sender of {COMMIT}:")
    with tempfile.TemporaryDirectory() as folder:
        check_out(Path(folder), "examples/python-sender", "proto/protos")
        check_sender_in(Path(folder))


if __name__ == "__main__":
    main()
