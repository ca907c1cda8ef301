"""The four schemes on an idle and on a busy host, with both timers and with real-time priority."""

import os
from itertools import chain
from pathlib import Path

from live_runs import REPEATS, SCHEMES, Run, arguments, excess, run, table

BUSY = "live.contention=1"
COLUMNS = {
    'idle, `keep_awake = "never"`': "live.keep_awake=never",
    "busy": BUSY,
    'busy, `timer = "tokio"`': f"{BUSY} live.timer=tokio",
    **({"busy, `priority = 50`": f"{BUSY} live.priority=50"} if os.geteuid() == 0 else {}),
}


def longest_delay(runs: list[Run]) -> str:
    timings = [each.summary["timing"] for each in runs]
    micros = max(timing[kind]["max"] for timing in timings for kind in ["lateness_us", "hop_us"])
    return f"{micros / 1e3:.0f} ms"


def measure(aoilab: Path) -> str:
    def repeated(settings: str) -> list[Run]:
        seeded = (
            arguments(f"{settings} seed={seed + 1}", "jitter.toml") for seed in range(REPEATS)
        )
        return [run(aoilab, options) for options in seeded]

    cells = {
        name: [repeated(f"{scheme} {column}") for column in COLUMNS.values()]
        for name, scheme in SCHEMES.items()
    }
    rows = [[name, *map(excess, row)] for name, row in cells.items()]
    columns = ([*chain(*column)] for column in zip(*cells.values(), strict=True))
    rows.append(["longest single delay", *map(longest_delay, columns)])
    return f"""## Contention

Excess age in `scenarios/jitter.toml` (3 s at speed 50) on an idle host, and with three busy
threads. The idle figures with the default settings are under [One flow](#one-flow).

{table(["scheme", *COLUMNS], rows)}

If your longest delay is about 100 ms, suspect a hypervisor's CPU quota, which strikes when every
CPU is busy. No priority in the guest prevents it, and one such delay adds over 10% to a 3 s run.
"""
