"""Sensors on one channel: live beside the twin, and the cost of a turn as their number grows."""

import statistics
from pathlib import Path

from live_runs import REPEATS, arguments, run, shares, table, verdict
from support.documents import SLOTTED, answer
from support.processes import TRACKING
from timing import ratios, timed

RULES = ["round-robin", "random", "max-age", "max-weight", "whittle", "max-error", "aloha"]
SECONDS, TURNS = 3, 400_000
MOST_EXCESS, MOST_SLOWDOWN = 0.03, 3


def excess(aoilab: Path, rule: str, seed: int) -> float:
    settings = f"sharing.access={rule} protocol.penalty=age duration={50 * SECONDS} seed={seed}"
    live = run(aoilab, [*arguments(settings, "sensors.toml"), "--senders=5"]).summary
    return float(live["weighted_age"]["mean"] / live["weighted_twin"]["weighted_age"]["mean"] - 1)


def seconds_a_turn(aoilab: Path, rule: str, count: int) -> float:
    kinds = " ".join(
        f"sensor.{n}.count={count} sensor.{n}.weight={n} sensor.{n}.channel.loss={n / 20}"
        for n in range(1, 11)
    )
    link = f"{SLOTTED} {kinds} sharing.access={rule} duration={TURNS}"
    seconds, summary = timed(lambda: answer("simulate", TRACKING, link, aoilab))
    return float(seconds / summary["counts"]["turns"])


def measure(aoilab: Path) -> str:
    rows, missed = [], []
    for rule in RULES:
        excesses = [excess(aoilab, rule, seed + 1) for seed in range(REPEATS)]
        if abs(statistics.median(excesses)) > MOST_EXCESS:
            missed.append(f"{rule} live")
        costs = ["", "takes at most 1,000 sensors"]
        if rule != "max-error":
            pairs = [[seconds_a_turn(aoilab, rule, n) for n in [1, 1000]] for _ in range(REPEATS)]
            slowdowns = [many / few for few, many in pairs]
            costs = [
                f"{1e6 * statistics.median(few for few, _ in pairs):.1f} us",
                ratios(slowdowns),
            ]
            if statistics.median(slowdowns) > MOST_SLOWDOWN:
                missed.append(f"{rule} with 10,000")
        rows.append([rule, shares(excesses), *costs])
    header = ["access", "weighted age over the twin's", "a turn, 10 sensors", "10,000, over that"]
    return f"""## A shared channel

Live: `scenarios/sensors.toml` scheduled for age, in five sender processes, for {SECONDS} s with bits of 1 ms.
In virtual time: ten kinds of sensor for {TURNS:,} slots, start-up and output included.

{table(header, rows)}

The targets are {MOST_EXCESS:.0%} live, and {MOST_SLOWDOWN} times the cost of a turn. {verdict(missed)}
"""
