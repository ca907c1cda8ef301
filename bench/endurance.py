"""A ten-minute run that writes its files throughout, and is scraped half of the time."""

import csv
import socket
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from live_runs import arguments, megabytes, run, table

MINUTES, SPEED = 10, 50
SETTINGS = f"duration={MINUTES * 60 * SPEED} live.speed={SPEED} warmup=5"
HISTORY_ROWS = 200
ROWS_PER_MINUTE = HISTORY_ROWS // MINUTES
STRETCH_SECONDS = 30
PORT = 19_480


def ages(folder: Path) -> list[float]:
    with (folder / "history.csv").open() as file:
        return [float(row["age"]) for row in csv.DictReader(file)]


def with_interval(shares: list[float]) -> str:
    reach = 2 * statistics.stdev(shares) / len(shares) ** 0.5
    return f"{statistics.mean(shares):.2%} ± {reach:.2%}"


def measure(aoilab: Path) -> str:
    socket.create_server(("127.0.0.1", PORT)).close()
    began, memory, direct = time.monotonic(), {}, build_opener(ProxyHandler({}))

    def meanwhile(pid: int) -> None:
        elapsed = time.monotonic() - began
        if elapsed < MINUTES * 60 - 2:
            memory[int(elapsed // 60)] = sum(megabytes(pid, "VmRSS").values())
            if elapsed // STRETCH_SECONDS % 2:
                for port in range(PORT, PORT + 4):
                    direct.open(f"http://127.0.0.1:{port}/metrics", timeout=5).read()
        time.sleep(0.25)

    with tempfile.TemporaryDirectory() as scratch:
        live, twin = Path(scratch, "live"), Path(scratch, "twin")
        options = [*arguments(SETTINGS), f"--out={live}", f"--metrics-port={PORT}"]
        summary = run(aoilab, options, meanwhile).summary
        simulate = [str(aoilab), "simulate", *arguments(SETTINGS), f"--out={twin}"]
        subprocess.run(simulate, check=True, capture_output=True)
        age, twin_age = ages(live), ages(twin)
    excess = [ours / theirs - 1 for ours, theirs in zip(age, twin_age, strict=True)]
    first, last = slice(ROWS_PER_MINUTE), slice(-ROWS_PER_MINUTE, None)
    rows = [
        [name, f"{statistics.mean(age[part]):.4f}", with_interval(excess[part]), f"{held:.1f} MB"]
        for name, part, held in [("first", first, memory[0]), ("last", last, memory[MINUTES - 1])]
    ]
    change = statistics.mean(age[last]) / statistics.mean(age[first]) - 1
    rows_per_stretch = ROWS_PER_MINUTE * STRETCH_SECONDS // 60
    quiet, scraped = (
        [share for row, share in enumerate(excess) if row // rows_per_stretch % 2 == odd]
        for odd in (0, 1)
    )
    return f"""## Ten minutes

One run of enhanced IIR at speed {SPEED}, with `--out` and `--metrics-port`; its verdict was
`{summary["timing"]["verdict"]}`. Each ± is two standard errors over stretches of 3 s.

{table(["minute", "age", "excess age", "memory of all four processes at its end"], rows)}

The age of the last minute is {change:+.2%} from the first's; the target is within 1%. In every other
half minute, all four endpoints were scraped four times a second. The excess age was
{with_interval(scraped)} then, and {with_interval(quiet)} in between.
"""
