"""How long `aoilab age` takes on large logs, and in how much memory."""

import json
import os
import random
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from live_runs import table, verdict

SIZES = [1_000_000, 10_000_000]
REPEATS = 3
MOST_GROWTH = 11


def write_log(path: Path, count: int) -> None:
    """Stamps in milliseconds, 20 apart, with delays so uneven that some messages overtake."""
    chance = random.Random(1)
    delays = [10 + int(chance.expovariate(1 / 15)) for _ in range(10_007)]
    sendings = enumerate(range(1_700_000_000_000, 1_700_000_000_000 + 20 * count, 20))
    with path.open("w", encoding="ascii") as file:
        file.write("sent_ms,received_ms\n")
        file.writelines(f"{sent},{sent + delays[row % len(delays)]}\n" for row, sent in sendings)


def score(aoilab: Path, log: Path, count: int) -> tuple[float, float]:
    """Its seconds and its peak megabytes."""
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        child = subprocess.Popen([aoilab, "age", log, "--deadline=50ms", "--json"], stdout=output)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        if child.returncode != 0 or json.load(output)["rows"] != count:
            raise RuntimeError(f"{log} was not scored in full")
        return seconds, usage.ru_maxrss * 1024 / 1e6


def measure(aoilab: Path) -> str:
    rows, medians = [], []
    with tempfile.TemporaryDirectory() as folder:
        for count in SIZES:
            log = Path(folder, "log.csv")
            write_log(log, count)
            times, memory = zip(*(score(aoilab, log, count) for _ in range(REPEATS)), strict=True)
            medians.append(statistics.median(times))
            seconds = f"{medians[-1]:.2f} ({min(times):.2f} to {max(times):.2f})"
            rows.append(
                [f"{count:,}", f"{log.stat().st_size / 1e6:.0f}", seconds, f"{max(memory):.0f}"]
            )
    growth = medians[1] / medians[0]
    return f"""## Scoring a log

[`aoilab age`](age.md) with a deadline, on one source with stamps in milliseconds.

{table(["rows", "file (MB)", "seconds", "peak memory (MB)"], rows)}

Ten times the rows take {growth:.1f} times as long, and the target is at most {MOST_GROWTH}. \
{verdict([] if growth <= MOST_GROWTH else ["the growth"])}
"""
