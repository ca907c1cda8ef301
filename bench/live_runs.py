"""What the benchmarks of live runs share."""

import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SCENARIOS = Path(__file__).resolve().parent.parent / "scenarios"
REPEATS = 3
SCHEMES = {
    "IIR": "protocol.scheme=iir protocol.enhanced=false",
    "enhanced IIR": "protocol.scheme=iir protocol.enhanced=true",
    "FR": "protocol.scheme=fr protocol.enhanced=false",
    "enhanced FR": "protocol.scheme=fr protocol.enhanced=true",
}


@dataclass(frozen=True)
class Run:
    summary: dict[str, Any]
    peak_megabytes: float
    """The most that any one of the four processes held."""

    @property
    def excess(self) -> float:
        """The live age over the twin's, minus one; infinite for a run that broke down."""
        if self.summary["status"] != "complete":
            return float("inf")
        return float(self.summary["timing"]["excess_age"]["mean"])


def arguments(settings: str, scenario: str = "tracking.toml") -> list[str]:
    return [str(SCENARIOS / scenario), *(f"--set={setting}" for setting in settings.split())]


def megabytes(pid: int, field: str) -> dict[int, float]:
    """A field of /proc/PID/status, for a process and each of its children."""
    found = {}
    try:
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        for process in [pid, *map(int, children)]:
            for line in Path(f"/proc/{process}/status").read_text().splitlines():
                if line.startswith(f"{field}:"):
                    found[process] = int(line.split()[1]) * 1024 / 1e6
    except OSError:
        pass  # The run has just ended.
    return found


def run(
    aoilab: Path, options: list[str], meanwhile: Callable[[int], None] = lambda _: time.sleep(0.5)
) -> Run:
    """Calls `meanwhile` with the orchestrator's process id over and over, until the run ends."""
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        process = subprocess.Popen(
            [aoilab, "run", "--json", *options], stdout=stdout, stderr=stderr
        )
        peak = 0.0
        while process.poll() is None:
            peak = max([peak, *megabytes(process.pid, "VmHWM").values()])
            meanwhile(process.pid)
        stdout.seek(0)
        stderr.seek(0)
        if not (document := stdout.read()):
            raise RuntimeError(stderr.read().decode())
    return Run(json.loads(document), peak)


def in_turns(aoilab: Path, variants: Iterable[str], common: str = "") -> dict[str, list[Run]]:
    """Runs every variant once for each seed, so that a change in the host meets all alike."""
    runs: dict[str, list[Run]] = {variant: [] for variant in variants}
    for seed in range(1, REPEATS + 1):
        for variant, done in runs.items():
            done.append(run(aoilab, arguments(f"{common} {variant} seed={seed}")))
    return runs


def median_excess(runs: list[Run]) -> float:
    return statistics.median(each.excess for each in runs)


def shares(values: Iterable[float]) -> str:
    """The median and the range, as percentages."""
    least, *_, most = ordered = sorted(100 * value for value in values)
    if statistics.median(ordered) == float("inf"):
        return "broke down"
    return f"{statistics.median(ordered):.2f}% ({least:.2f} to {most:.2f})"


def excess(runs: list[Run]) -> str:
    return shares(each.excess for each in runs)


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def verdict(missed: list[str]) -> str:
    return f"Missed: {'; '.join(missed)}." if missed else "All are met."
