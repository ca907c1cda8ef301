"""The four schemes across a link that really delays every packet, beside their model."""

import statistics
from pathlib import Path

from live_runs import REPEATS, shares, table, verdict
from support.far_sender import (
    DELAY_MS,
    SCHEMES,
    SPEED,
    TRANSPORTS,
    VARIATION_MS,
    far_sender,
    modelled,
)

SECONDS = 8
TARGET = 0.03


def measure(aoilab: Path) -> str:
    rows, missed, delays = [], [], []
    with far_sender(aoilab) as run:
        for name, scheme in SCHEMES.items():
            for transport in TRANSPORTS:
                ages, gaps, excesses, faithful = [], [], [], 0
                for seed in range(1, REPEATS + 1):
                    settings = f"{scheme} duration={SECONDS * SPEED} warmup=30 seed={seed}"
                    live = run(f"{settings} live.transport={transport}")
                    model = modelled(aoilab, settings, DELAY_MS)
                    ages.append(live["age"]["mean"])
                    gaps.append(ages[-1] / model["age"]["mean"] - 1)
                    excesses.append(live["timing"]["excess_age"]["mean"])
                    faithful += live["timing"]["verdict"] == "faithful"
                    delays.append(
                        live["network"]["legs"]["sender_to_proxy"]["delay_us"]["mean"] / 1000
                    )
                figures = [f"{statistics.median(ages):.2f}", shares(gaps), shares(excesses)]
                rows.append([name, transport.upper(), *figures, f"{faithful} of {REPEATS}"])
                if abs(statistics.median(gaps)) > TARGET or 2 * faithful < REPEATS:
                    missed.append(f"{name} over {transport.upper()}")
    header = ["scheme", "transport", "live age", "over `simulate`", "excess age", "`faithful`"]
    return f"""## Across a real network

Runs of {SECONDS} s at speed {SPEED} with `live.network = "measure"`. The sender is in another network
namespace, behind wirefilter set to {DELAY_MS} ± {VARIATION_MS} ms each way; the runs measured a mean of \
{statistics.mean(delays):.1f} ms from the
sender to the proxy. `simulate` is given the same seed, and the delay and jitter that wirefilter was
set to. Here the excess age is over the [twin with the measured network](networks.md).

{table(header, rows)}

The target is a median run that is `faithful` and within {TARGET:.0%} of `simulate`. {verdict(missed)}
"""
