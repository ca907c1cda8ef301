"""The four schemes on an idle and on a busy host, with both timers and with real-time priority."""

import os
from pathlib import Path

from live_runs import REPEATS, SCHEMES, arguments, excess, run, table

BUSY = "live.contention=1"
COLUMNS = {
    'idle, `keep_awake = "never"`': "live.keep_awake=never",
    "busy": BUSY,
    'busy, `timer = "tokio"`': f"{BUSY} live.timer=tokio",
    **({"busy, `priority = 50`": f"{BUSY} live.priority=50"} if os.geteuid() == 0 else {}),
}


def measure(aoilab: Path) -> str:
    def cell(settings: str) -> str:
        seeded = (
            arguments(f"{settings} seed={seed + 1}", "jitter.toml") for seed in range(REPEATS)
        )
        return excess([run(aoilab, options) for options in seeded])

    rows = [
        [name, *(cell(f"{scheme} {column}") for column in COLUMNS.values())]
        for name, scheme in SCHEMES.items()
    ]
    return f"""## Contention

Excess age in `scenarios/jitter.toml` (3 s at speed 50) on an idle host, and with three busy
threads. The idle figures with the default settings are under [One flow](#one-flow).

{table(["scheme", *COLUMNS], rows)}
"""
