#!/usr/bin/env python3
"""Reads logs in the layouts of real exports, and simulates the scenario that `fit` writes for each.

The logs, and their true values in expected.csv, are in awkward_logs/ of the shared data.
"""

import csv
import json
import math
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

AOILAB = Path(os.environ.get("AOILAB", "target/release/aoilab")).resolve()
LOGS = Path(os.environ.get("AOILAB_SHARED", "../shared")).resolve() / "awkward_logs"
# Where a file leaves a choice open: the flag that settles it, and what the refusal must offer.
CHOICES = {
    "two_sensors_by_time.csv": (["--where", "sensor=node_a"], "--where sensor=node_a"),
    "grafana_series_rows.csv": (["--where", "Series=tank-1"], "--where Series=tank-1"),
    "serial_mixed_lines.txt": (["--value-column", "Amps1"], "`Amps1`"),
    "serial_arrow_csv.txt": (["--value-column", "3"], "column 3 (1.0)"),
    "serial_arrow_ints.txt": (["--value-column", "3"], "column 3 (500)"),
}


def run(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [AOILAB, *arguments, "--json"]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)


def document(*arguments: str | Path) -> Any:
    done = run(*arguments)
    assert done.returncode == 0, f"{arguments} failed: {done.stderr}"
    return json.loads(done.stdout)


def check(expected: dict[str, str], folder: Path) -> str:
    name = expected["file"]
    flags = expected["flags"].removesuffix("--scenario out.toml").split()
    if name in CHOICES:
        choice, offer = CHOICES[name]
        refusal = run("fit", LOGS / name, *flags)
        assert refusal.returncode == 2, f"{name} is read without a choice"
        assert choice[0] in refusal.stderr and offer in refusal.stderr, refusal.stderr
        flags += choice
    scenario = folder / f"{name}.toml"
    fit = document("fit", LOGS / name, *flags, "--scenario", scenario)
    assert fit["rows"] == int(expected["rows"]), f"{name}: {fit['rows']} rows"
    for key, column, tolerance in [("span", "span_s", 1e-7), ("average", "plain_mean", 1e-5)]:
        close = math.isclose(fit[key], float(expected[column]), rel_tol=tolerance)
        assert close, f"{name}: {key} is {fit[key]}, not {expected[column]}"

    summary = document("simulate", scenario)
    overloads, scored = (summary["trace"][key] for key in ["overload_rate", "scored_share"])
    assert overloads < 0.05 and scored > 0.5, f"{name}: {overloads=}, {scored=}"
    share = summary["mse"]["mean"] / fit["standard_deviation"] ** 2
    assert 0 < share < 0.6, f"{name}: the MSE is {share:.2f} of the variance"
    return f"{name}: {overloads:.1%} overloads, {scored:.0%} scored, MSE {share:.3f} x variance"


def main() -> None:
    with (LOGS / "expected.csv").open(encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table))
    assert rows, f"{LOGS}/expected.csv lists no file"
    with tempfile.TemporaryDirectory() as folder:
        for expected in rows:
            print(check(expected, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
