#!/usr/bin/env python3
"""Sharing, queues, sampling on error and the feedback link, against the reference values and marks."""

import csv
from typing import Any

from support.documents import SLOTTED, answer
from support.processes import ROOT, TRACKING

REFERENCE = ROOT.parent / "shared/reference"
FEEDBACK = ROOT / "scenarios/feedback.toml"
FEEDBACK_MARKS = [
    *((f"seed={seed}", 0.44) for seed in [1, 2, 3]),
    ("event.1.at=1000 event.1.crossover=0.3", 1.15),
    ("channel.feedback_loss=0.2", 0.50),
]


def rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((REFERENCE / name).read_text().splitlines()))


def slotted(command: str, settings: str) -> Any:
    return answer(command, TRACKING, f"{SLOTTED} {settings}")


def require_near(what: str, found: float, wanted: str, tolerance: float) -> None:
    error = found / float(wanted) - 1
    print(f"{what}: {found:.5f}, {error:+.3%}")
    assert abs(error) <= tolerance


def check_access(row: dict[str, str]) -> None:
    sensors = enumerate(zip(row["weights"].split(), row["losses"].split(), strict=True), start=1)
    link = " ".join(f"sensor.{n}.weight={w} sensor.{n}.channel.loss={p}" for n, (w, p) in sensors)
    access, wanted = row["access"], row["weighted_age"]
    what = f"{row['weights']}, {access}"
    if access.startswith("("):
        found = slotted("theory", f"{link} sharing.access=whittle")[access.strip("()")]
        return require_near(what, found, wanted, 1e-4)
    link += f" sharing.access={access}"
    run = slotted("simulate", f"{link} duration=500000")
    require_near(what, run["weighted_age"]["mean"], wanted, 0.01)
    assert run["sharing"]["above_bound"]["mean"] > 0
    if exact := slotted("theory", link)["weighted_age"]:
        require_near(f"{what}, by theory", exact, wanted, 2e-3)


def check_sampling(row: dict[str, str]) -> None:
    case, settings, wanted = row["case"], row["settings"], row["value"]
    what, key = f"{case}, {settings}", row["quantity"].replace("best ", "error_")
    if case == "aloha":
        link = settings.replace("sensors", "flows").replace(" ", " sharing.")
        run = slotted("simulate", f"{link} sharing.access=aloha duration=1000000")
        return require_near(what, run["weighted_age"]["mean"], wanted, 0.01)
    # The reference watches the signal without a break.
    link = f"protocol.waiting=error protocol.look_every=0.01 source.{settings}"
    if case != "on error":
        link = f"protocol.waiting=poisson protocol.queue={case.split()[1]} protocol.{settings}"
    require_near(f"{what}, {key} by theory", slotted("theory", link)[key], wanted, 2e-4)
    if key != "error_threshold":
        run = slotted("simulate", f"{link} duration={1e6 if key == 'mse' else 1e7}")
        require_near(what, run[key]["mean"], wanted, 0.015)


def main() -> None:
    for row in rows("shared_channel.csv"):
        check_access(row)
    for row in rows("sampling.csv"):
        check_sampling(row)
    for settings, most in FEEDBACK_MARKS:
        mse = answer("simulate", FEEDBACK, f"duration=200000 warmup=2000 {settings}")["mse"]
        print(f"the feedback link, {settings}: {mse}")
        assert mse["mean"] <= most


if __name__ == "__main__":
    main()
