"""How much age the host adds to one flow, with bits of 1 ms and of 100 us."""

import statistics
from pathlib import Path

from live_runs import SCHEMES, excess, in_turns, median_excess, table, verdict

SECONDS = 3
VARIANTS = {"UDP": "live.transport=udp", "TCP": "live.transport=tcp", "tokio": "live.timer=tokio"}
TARGETS = {50: 0.01, 500: 0.10}
PARTS = ["sender_timer", "proxy_timer", "transit", "receiver_timer", "feedback", "other"]


def measure(aoilab: Path) -> str:
    rows, splits, missed = [], [], []
    for speed, target in TARGETS.items():
        for name, scheme in SCHEMES.items():
            common = f"{scheme} live.speed={speed} duration={speed * SECONDS}"
            udp, tcp, tokio = in_turns(aoilab, VARIANTS.values(), common).values()
            ratio = median_excess(udp) / median_excess(tokio)
            stolen = statistics.mean(each.summary["timing"]["stolen_share"] for each in udp + tcp)
            figures = [*map(excess, [udp, tcp, tokio]), f"{ratio:.3f}", f"{stolen:.1%}"]
            rows.append([str(speed), name, *figures])
            if max(median_excess(udp), median_excess(tcp)) > target:
                missed.append(f"{name} is over {target:.0%} at speed {speed}")
            if speed == 50 and ratio > 0.1:
                missed.append(f"{name} is over a tenth of the stock timer's excess")
            if speed == 500:
                parts = [each.summary["timing"]["excess_parts"] for each in udp]
                medians = (statistics.median(run[part] for run in parts) for part in PARTS)
                splits.append([name, *(f"{median:.2%}" for median in medians)])
    header = ["speed", "scheme", "UDP", "TCP", 'UDP, `timer = "tokio"`', "UDP over that", "stolen"]
    return f"""## One flow

Excess age in runs of {SECONDS} s. A bit lasts 1 ms at speed 50, and 100 us at speed 500. *Stolen* is the
CPU time that the hypervisor took during a row's runs with the precise timer.

{table(header, rows)}

The targets are 1% and a tenth of the stock timer's excess at speed 50, and 10% at speed 500.
{verdict(missed)}

The median [parts](timing.md#excess-age) at speed 500 over UDP:

{table(["scheme", *(part.replace("_", " ") for part in PARTS)], splits)}
"""
