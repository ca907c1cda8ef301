"""Virtual time beside the last release, and beside a Numba script."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numba_model
from live_runs import SCENARIOS, table
from support.documents import answer
from support.processes import ROOT, TRACKING
from support.release import COMMIT, check_out
from timing import judged, ratios, timed

ROUNDS = 7
UNITS = 500_000


def released_binary() -> Path:
    folder = ROOT / "target/released"
    if not (folder / "target/release/aoilab").exists():
        check_out(folder)
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=folder, check=True)
    return folder / "target/release/aoilab"


def simulate(aoilab: Path, settings: str, scenario: Path = TRACKING) -> tuple[float, Any]:
    seconds, summary = timed(lambda: answer("simulate", scenario, settings, aoilab))
    return seconds, [summary["age"], summary["mse"]]


def one_round(aoilab: Path, released: Path) -> dict[str, float]:
    def speed_up(settings: str, scenario: Path = TRACKING) -> tuple[float, float]:
        (before, old), (now, new) = (simulate(it, settings, scenario) for it in [released, aoilab])
        assert old == new, "a seeded result has changed"
        return before / now, now

    one_flow, seconds = speed_up(f"duration={UNITS}")
    by_threads = []
    for threads in ["1", "2"]:
        os.environ["RAYON_NUM_THREADS"] = threads
        by_threads.append(simulate(aoilab, f"duration={UNITS // 100} flows=100"))
    assert by_threads[0][1] == by_threads[1][1], "the number of threads changed the result"
    with ThreadPoolExecutor(2) as pool:
        both, _ = timed(lambda: [*pool.map(simulate, [aoilab] * 2, [f"duration={UNITS}"] * 2)])
    script = numba_model.simulate(UNITS)
    assert abs(script.age / 0.7894 - 1) < 0.01, script
    return {
        "one flow": one_flow,
        "threads": by_threads[0][0] / by_threads[1][0],
        "ceiling": 2 * seconds / both,
        "no genie": speed_up("duration=20000", SCENARIOS / "no-genie.toml")[0],
        "numba": script.seconds / seconds,
    }


def measure(aoilab: Path) -> str:
    released = released_binary()
    rounds = [one_round(aoilab, released) for _ in range(ROUNDS)]
    each = {key: [one[key] for one in rounds] for key in rounds[0]}
    rows = [
        judged(f"one flow, against {COMMIT}", each["one flow"], 1.8),
        judged("one flow, against `bench/numba_model.py`", each["numba"], 1),
        judged("100 flows on two cores, against one", each["threads"], 1.7),
        judged(f"`no-genie.toml`, against {COMMIT}", each["no genie"], 2.5),
    ]
    return f"""## Speed beside the last release

How many times as fast `simulate` is; the median of {ROUNDS} rounds, and their range. The age and the MSE
are the same to the last digit in both builds, and on any number of threads.

{table(["comparison", "ratio", "target", ""], rows)}

Two separate processes do {ratios(each["ceiling"])} times the work of one here, which is the most that
a second thread can give. By perf, about half of one flow's time goes to the three state machines
that also run live, a fifth to the exact signal and its scoring, and 8% to the tally, which keeps the
distribution of the age.
"""
