"""Virtual time against SimPy, on two cores against one, and over ten times the duration."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import simpy_model

SCENARIO = Path(__file__).resolve().parent.parent / "scenarios" / "tracking.toml"
ROUNDS = 9
SIMPY_UNITS, SHORT_UNITS, LONG_UNITS = 15_000, 100_000, 1_000_000
SWEEP = [
    "--set=duration=25000",
    "--vary=protocol.scheme=iir,fr",
    "--vary=channel.crossover=0:0.4:0.1",
    "--repetitions=4",
]


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_megabytes: float
    answer: Any


def peak_megabytes(pid: int) -> float:
    """Zero once the process has ended. The figure from wait4 would include Python's own memory."""
    lines = Path(f"/proc/{pid}/status").read_text(encoding="utf-8").splitlines()
    return sum(int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM"))


def run(aoilab: Path, command: str, *flags: str, watch_memory: bool = False) -> Run:
    """Watching slows the run, so time and memory come from separate ones."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as log:
        peak, started = 0.0, time.perf_counter()
        arguments = [str(aoilab), command, str(SCENARIO), *flags, "--json"]
        with subprocess.Popen(arguments, stdout=output, stderr=log) as child:
            while watch_memory and child.poll() is None:
                peak = max(peak, peak_megabytes(child.pid))
                time.sleep(0.002)
        seconds = time.perf_counter() - started
        if child.returncode != 0:
            log.seek(0)
            raise RuntimeError(log.read().decode())
        output.seek(0)
        return Run(seconds, peak, json.load(output))


def one_round(aoilab: Path) -> dict[str, float]:
    baseline = simpy_model.simulate(SIMPY_UNITS)
    long, short, long_watched, short_watched = (
        run(aoilab, "simulate", f"--set=duration={units}", watch_memory=watch)
        for watch in [False, True]
        for units in [LONG_UNITS, SHORT_UNITS]
    )
    one, two = (run(aoilab, "sweep", *SWEEP, f"--threads={threads}") for threads in [1, 2])
    theory = long.answer["theory"]
    if abs(baseline.age / theory["age"] - 1) > 0.01 or abs(baseline.mse / theory["mse"] - 1) > 0.1:
        raise RuntimeError(f"the SimPy model is not of this scenario: {baseline}, {theory}")
    if one.answer != two.answer:
        raise RuntimeError("the number of threads changed the sweep's result")
    ours, theirs = LONG_UNITS / long.seconds, SIMPY_UNITS / baseline.seconds
    return {
        "ours": ours,
        "theirs": theirs,
        "speed": ours / theirs,
        "one": one.seconds,
        "two": two.seconds,
        "cores": one.seconds / two.seconds,
        "short": short.seconds,
        "long": long.seconds,
        "time": long.seconds / short.seconds,
        "short_peak": short_watched.peak_megabytes,
        "long_peak": long_watched.peak_megabytes,
        "memory": long_watched.peak_megabytes / short_watched.peak_megabytes,
    }


def measure(aoilab: Path) -> str:
    rounds = [one_round(aoilab) for _ in range(ROUNDS)]
    median = {key: statistics.median(one[key] for one in rounds) for key in rounds[0]}

    def ratio(key: str, digits: int) -> str:
        values = [one[key] for one in rounds]
        return f"{median[key]:.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"

    return f"""## Virtual time

The tracking example, enhanced IIR; the median of {ROUNDS} rounds, with the range of each ratio
(`bench/virtual_time.py`). The baseline is `bench/simpy_model.py`, which has an event for each bit
and is checked against the same theory. The sweep is 40 runs of 25,000 units, of IIR and FR.

| comparison | measured | ratio | target |
| --- | --- | --- | --- |
| units per second on one core, against SimPy | {median["ours"]:,.0f} against \
{median["theirs"]:,.0f} | {ratio("speed", 0)} | at least 50 |
| a sweep on one core, against two | {median["one"]:.2f} s against {median["two"]:.2f} s \
| {ratio("cores", 2)} | at least 1.8 |
| time for {LONG_UNITS:,} units, against {SHORT_UNITS:,} | {median["long"]:.2f} s against \
{median["short"]:.2f} s | {ratio("time", 1)} | at most 11 |
| peak memory for the same | {median["long_peak"]:.1f} MB against {median["short_peak"]:.1f} MB \
| {ratio("memory", 2)} | no more |

The target against SimPy is {"met" if median["speed"] >= 50 else "missed"} on this host.
The ratio depends on the CPU.
"""


if __name__ == "__main__":
    print(measure(Path(sys.argv[1] if len(sys.argv) > 1 else "target/release/aoilab")))
