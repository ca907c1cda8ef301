"""How many flows three processes can carry at speed 1."""

import os
from pathlib import Path

from live_runs import SCHEMES, excess, in_turns, median_excess, table, verdict

SECONDS = 5
TARGET_FLOWS, TARGET_EXCESS, TARGET_MEGABYTES = 2000, 0.02, 200
HEAVIEST = "enhanced IIR"
FULL_KIB, CAPPED_KIB = 4096, 208
CASES = [
    (TARGET_FLOWS, FULL_KIB, [*SCHEMES]),
    (10_000, FULL_KIB, [*SCHEMES]),
    *((flows, FULL_KIB, [HEAVIEST]) for flows in [20_000, 30_000, 50_000]),
    *((flows, CAPPED_KIB, [HEAVIEST]) for flows in [TARGET_FLOWS, 10_000]),
]


def measure(aoilab: Path) -> str:
    rows, missed = [], []
    for flows, buffer_kib, names in CASES:
        os.environ["AOILAB_RECEIVE_BUFFER"] = str(buffer_kib * 1024)
        common = f"flows={flows} live.speed=1 duration={SECONDS} warmup=1"
        measured = in_turns(aoilab, [SCHEMES[name] for name in names], common)
        for name, runs in zip(names, measured.values(), strict=True):
            memory = max(each.peak_megabytes for each in runs)
            late = sorted(each.summary["timing"]["lateness_us"]["p99"] for each in runs)[1]
            missing = max(each.summary["counts"]["missing_packets"] for each in runs)
            figures = [excess(runs), f"{late / 1e3:,.1f} ms", f"{missing:,}", f"{memory:.0f} MB"]
            rows.append([f"{flows:,}", f"{buffer_kib:,} KiB", name, *figures])
            over = median_excess(runs) > TARGET_EXCESS or memory > TARGET_MEGABYTES
            if flows == TARGET_FLOWS and over:
                missed.append(name)
    header = ["flows", "buffer", "scheme", "excess age", "lateness at 99%"]
    header += ["most packets missing", "largest process"]
    return f"""## Many flows

Runs of {SECONDS} s at speed 1 over UDP, the first second not scored. Enhanced IIR is the heaviest
scheme, since each of its 20 bits a second is a frame. 50,000 flows is the limit at this speed. The
[receive buffer](distributed.md#packets-and-buffers) is {FULL_KIB:,} KiB where the host allows it; many cap it at {CAPPED_KIB}.

{table(header, rows)}

The targets are {TARGET_EXCESS:.0%} and {TARGET_MEGABYTES} MB at {TARGET_FLOWS:,} flows. {verdict(missed)}
"""
