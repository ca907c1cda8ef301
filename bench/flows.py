"""How many flows three processes can carry at speed 1."""

from pathlib import Path

from live_runs import SCHEMES, excess, in_turns, median_excess, table, verdict

SECONDS = 5
TARGET_FLOWS, TARGET_EXCESS, TARGET_MEGABYTES = 2000, 0.02, 200
HEAVIEST = "enhanced IIR"
BEYOND = [20_000, 30_000, 50_000]
SIZES = {TARGET_FLOWS: [*SCHEMES], 10_000: [*SCHEMES], **{flows: [HEAVIEST] for flows in BEYOND}}


def measure(aoilab: Path) -> str:
    rows, missed = [], []
    for flows, names in SIZES.items():
        common = f"flows={flows} live.speed=1 duration={SECONDS} warmup=1"
        measured = in_turns(aoilab, [SCHEMES[name] for name in names], common)
        for name, runs in zip(names, measured.values(), strict=True):
            memory = max(each.peak_megabytes for each in runs)
            late = sorted(each.summary["timing"]["lateness_us"]["p99"] for each in runs)[1]
            rows.append(
                [f"{flows:,}", name, excess(runs), f"{late / 1e3:,.1f} ms", f"{memory:.0f} MB"]
            )
            over = median_excess(runs) > TARGET_EXCESS or memory > TARGET_MEGABYTES
            if flows == TARGET_FLOWS and over:
                missed.append(name)
    header = ["flows", "scheme", "excess age", "lateness at 99%", "largest process"]
    return f"""## Many flows

Runs of {SECONDS} s at speed 1 over UDP, the first second not scored. Enhanced IIR is the heaviest
scheme, since each of its 20 bits a second is a frame. 50,000 flows is the limit at this speed.

{table(header, rows)}

The targets are {TARGET_EXCESS:.0%} and {TARGET_MEGABYTES} MB at {TARGET_FLOWS:,} flows. {verdict(missed)}
"""
