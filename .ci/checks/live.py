#!/usr/bin/env python3
"""What only a release build, or root, can show of live runs: deadlines, clocks and a full disk."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas

AOILAB = str(Path(os.environ.get("AOILAB", "target/release/aoilab")).resolve())
RUN = [AOILAB, "run", "scenarios/tracking.toml", "--json"]
ROLES = {"sender": "sender", "proxy": "channel-proxy", "receiver": "receiver"}
# Root in a namespace of its own, so that this runs for any user.
UNSHARE = ["unshare", "--map-root-user"] if os.geteuid() else ["unshare"]


def require(holds: object, complaint: object) -> None:
    if not holds:
        sys.exit(f"live: {complaint}")


def summary(command: list[str]) -> Any:
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


@contextmanager
def nodes(**commands: list[str]) -> Iterator[tuple[list[str], dict[str, subprocess.Popen[str]]]]:
    """Three nodes and the flags for them. A role can be given a command of its own."""
    flags, processes = [], {}
    with ExitStack() as stack:
        for role, name in ROLES.items():
            command = [*commands.get(role, [AOILAB, name]), "--listen=127.0.0.1:0"]
            node = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
            )
            stack.enter_context(node)
            stack.callback(node.kill)
            assert node.stdout
            flags.append(f"--{role}={node.stdout.readline().split()[-1]}")
            processes[role] = node
        yield flags, processes


def the_readme_run_stores_tables_that_pandas_reads(scratch: Path) -> None:
    result = summary([*RUN, f"--out={scratch / 'readme'}"])
    excess = result["timing"]["excess_age"]["mean"]
    require(result["status"] == "complete" and abs(excess) < 0.5, result["timing"])
    for table in (scratch / "readme").glob("*.csv"):
        require(len(pandas.read_csv(table)) > 0, f"{table.name} is empty")
    print(f"the tracking example: {excess:+.2%} over its twin, {result['timing']['verdict']}")


def a_fault_ends_the_run_within_five_seconds(scratch: Path) -> None:
    faults = [(role, kind) for role in ROLES for kind in (signal.SIGKILL, signal.SIGSTOP)]
    for role, kind in [*faults, ("orchestrator", signal.SIGINT)]:
        out = scratch / f"{role}-{kind.name}"
        with nodes() as (flags, processes):
            command = [*RUN, *flags, f"--out={out}"]
            run = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
            while not (out / "summary.json").exists() and run.poll() is None:
                time.sleep(0.05)
            time.sleep(1)
            began = time.monotonic()
            os.kill(processes[role].pid if role in processes else run.pid, kind)
            result = json.loads(run.communicate()[0])
            took = time.monotonic() - began
        named = role == "orchestrator" or result["cause"].startswith(f"the {role} ")
        require(took < 5 and named and result["age"], f"{role}, {kind.name}: {took} s, {result}")
        print(f"{kind.name} to the {role}: ended in {took:.1f} s; {result['cause']}")


def clocks_far_apart_are_corrected() -> None:
    def shifted(role: str, seconds: int, drift: int) -> list[str]:
        return [*UNSHARE, "-T", f"--monotonic={seconds}", AOILAB, role, f"--clock-drift={drift}"]

    sender, receiver = shifted("sender", 2000, 0), shifted("receiver", 1000, 100)
    with nodes(sender=sender, receiver=receiver) as (flags, _):
        result = summary([*RUN, *flags, "--set=live.speed=10", "--set=duration=60"])
    clocks, excess = result["clocks"]["roles"], result["timing"]["excess_age"]["mean"]
    require(abs(clocks["sender"]["offset_s"] - 2000) < 0.01, clocks)
    require(abs(clocks["receiver"]["offset_s"] - 1000) < 0.01, clocks)
    require(abs(clocks["receiver"]["drift_ppm"] - 100) < 80 and abs(excess) < 0.2, (clocks, excess))
    print(f"clocks 1,000 s apart: {excess:+.2%} over the twin; receiver {clocks['receiver']}")


def a_full_disk_leaves_a_readable_result(scratch: Path) -> None:
    disk, kept = scratch / "disk", scratch / "kept"
    disk.mkdir()
    script = 'mount -t tmpfs -o size=400k none "$0" && { "$@"; s=$?; cp -r "$0" "$KEPT"; exit $s; }'
    command = [*UNSHARE, "-m", "sh", "-c", script, str(disk), *RUN, "--set=flows=10"]
    environment = os.environ | {"KEPT": str(kept)}
    run = subprocess.run(
        [*command, f"--out={disk}"], capture_output=True, env=environment, check=False
    )
    result = json.loads((kept / "summary.json").read_text())
    require(run.returncode == 1 and "No space left" in result["cause"], run.stderr)
    require(result["age"] and pandas.read_csv(kept / "updates.csv").notna().all(axis=None), result)
    print(
        f"a full disk: {result['status']} at time {result['reached']:.0f}, with a readable result"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        the_readme_run_stores_tables_that_pandas_reads(Path(scratch))
        a_fault_ends_the_run_within_five_seconds(Path(scratch))
        clocks_far_apart_are_corrected()
        a_full_disk_leaves_a_readable_result(Path(scratch))


if __name__ == "__main__":
    main()
