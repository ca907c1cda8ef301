"""The lateness of aoilab's two timers, beside the kernel's own."""

import json
import subprocess
from pathlib import Path

from live_runs import arguments, run, table

WAKE_UPS = 10_000
LONGEST_US = 20_000


def cyclictest() -> list[float]:
    """The median, the 99th percentile and the worst, in microseconds."""
    options = f"--quiet --default-system --interval=1000 --loops={WAKE_UPS} -h {LONGEST_US}"
    lines = subprocess.check_output(["cyclictest", *options.split()], text=True).splitlines()
    rows = [line.split() for line in lines if line[:1].isdigit()]
    late = [int(micros) for micros, count in rows for _ in range(int(count))]
    worst = next(int(line.split(":")[1]) for line in lines if line.startswith("# Max Latencies"))
    return [late[WAKE_UPS // 2], late[WAKE_UPS * 99 // 100], worst]


def measure(aoilab: Path) -> str:
    floor = cyclictest()
    figures = {"cyclictest, the host's floor for a sleeping thread": floor}
    for timer in ["precise", "tokio"]:
        timing = run(aoilab, arguments(f"live.timer={timer}")).summary["timing"]
        figures[f'`timer = "{timer}"`'] = [timing["lateness_us"][k] for k in ["p50", "p99", "max"]]
    rows = [
        [name, *(f"{micros:,.0f} us" for micros in spread), f"{spread[0] / floor[0]:.3f}"]
        for name, spread in figures.items()
    ]
    found = json.loads(subprocess.check_output([aoilab, "calibrate", "--json"]))
    return f"""## Timers

Lateness over 10 s with a deadline every millisecond, at ordinary priority. On two CPUs the
precise timer's median is that of the proxy, which [gives way](timing.md#timers) to the receiver.

{table(["timer", "median", "99%", "worst", "median over the floor's"], rows)}

`aoilab calibrate` gave a median hop of {found["hop_us"]["p50"]:.0f} us, a highest faithful speed of
{found["max_speed"] or 0:.0f}, and {found["max_flows"] or 0:,} flows at speed 1.
"""
