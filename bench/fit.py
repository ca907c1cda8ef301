"""How long `aoilab fit` takes on large logs, in how much memory, and how soon it refuses one."""

import json
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import islice
from pathlib import Path

MILLION = 1_000_000
REPEATS = 5
THETA, SIGMA, MEAN = 0.01, 0.5, 20.0
MAX_LINES, MAX_BYTES = 20 * MILLION, 2 << 30


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_megabytes: float
    status: int
    output: str


def rows() -> Iterator[str]:
    """An Ornstein-Uhlenbeck path with ISO stamps, read at random steps of 0.5 to 1.5 s."""
    chance = random.Random(1)
    value, day, millisecond = MEAN, date(2024, 1, 1), 0
    while True:
        stamp = day.isoformat()
        while millisecond < 86_400_000:
            minute, rest = divmod(millisecond, 60_000)
            yield f"{stamp}T{minute // 60:02}:{minute % 60:02}:{rest / 1000:06.3f}Z,{value:.4f}\n"
            step = 500 + int(1000 * chance.random())
            kept = math.exp(-THETA * step / 1000)
            spread = SIGMA * math.sqrt((1 - kept * kept) / (2 * THETA))
            value = chance.gauss(MEAN + kept * (value - MEAN), spread)
            millisecond += step
        day, millisecond = day + timedelta(days=1), millisecond - 86_400_000


def write_log(path: Path, count: int) -> None:
    with path.open("w", encoding="ascii") as file:
        file.write("time,level\n")
        file.writelines(islice(rows(), count))


def fit(aoilab: Path, log: Path) -> Run:
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        child = subprocess.Popen([aoilab, "fit", log, "--json"], stdout=output, stderr=output)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        return Run(seconds, usage.ru_maxrss * 1024 / 1e6, child.returncode, output.read())


def fitted(aoilab: Path, log: Path, count: int) -> Run:
    run = fit(aoilab, log)
    if run.status != 0:
        raise RuntimeError(run.output)
    answer = json.loads(run.output)
    if answer["rows"] != count or abs(answer["theta"] / THETA - 1) > 0.1:
        raise RuntimeError(f"a wrong fit: {run.output}")
    return run


def refused(aoilab: Path, log: Path) -> float:
    run = fit(aoilab, log)
    if run.status != 2 or "limit" not in run.output:
        raise RuntimeError(f"no refusal: {run.output}")
    return run.seconds


def pad_with_lines(log: Path, count: int) -> None:
    block = "".join(islice(rows(), 10_000))
    with log.open("a", encoding="ascii") as file:
        file.writelines(block for _ in range(count // 10_000))


def measure(aoilab: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        logs = {count: Path(folder) / f"{count}.csv" for count in [MILLION, 10 * MILLION]}
        for count, log in logs.items():
            write_log(log, count)
        rounds = [[fitted(aoilab, log, n) for n, log in logs.items()] for _ in range(REPEATS)]
        small, large = (
            sorted(runs, key=lambda run: run.seconds)[REPEATS // 2]
            for runs in zip(*rounds, strict=True)
        )
        largest = logs[10 * MILLION]
        pad_with_lines(largest, MAX_LINES - 10 * MILLION)
        too_long = refused(aoilab, largest)
        os.truncate(largest, MAX_BYTES + 1)
        too_large = refused(aoilab, largest)
    ratio = statistics.median(long.seconds / short.seconds for short, long in rounds)
    return f"""## Fitting a recording

`aoilab fit` on a log with ISO stamps at irregular steps, from the page cache; the median of
{REPEATS} rounds, with the ratio taken within each (`bench/fit.py`).

| file | time | peak memory | target |
| --- | --- | --- | --- |
| 1 million rows | {small.seconds:.2f} s | {small.peak_megabytes:.0f} MB | under 3 s |
| 10 million rows | {large.seconds:.2f} s, {ratio:.1f} times as long \
| {large.peak_megabytes:.0f} MB | at most 12 times, under 1 GB |
| over 20 million lines | refused in {too_long:.2f} s | | |
| over 2 GiB | refused in {too_large:.3f} s | | |
"""


if __name__ == "__main__":
    print(measure(Path(sys.argv[1] if len(sys.argv) > 1 else "target/release/aoilab")))
