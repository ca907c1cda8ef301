#!/usr/bin/env python3
"""Checks `theory` against an independent implementation, and `simulate` against `theory`.

The independent values are in reference/theory.csv of the shared data.
"""

import csv
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

AOILAB = Path(os.environ.get("AOILAB", "target/release/aoilab")).resolve()
REFERENCE = Path(os.environ.get("AOILAB_SHARED", "../shared")) / "reference" / "theory.csv"
SCENARIO = "scenarios/tracking.toml"
KEYS = {
    "scheme": "protocol.scheme",
    "enhanced": "protocol.enhanced",
    "code": "code.kind",
    "theta": "source.theta",
    "sigma": "source.sigma",
    "bits": "quantizer.bits",
    "length": "code.length",
    "crossover": "channel.crossover",
    "bit_time": "channel.bit_time",
    "processing_time": "receiver.processing_time",
}
THEORY_TOLERANCE = 1e-6
LONG_RUN, LONG_RUN_TOLERANCES = 2_000_000, {"mse": 0.015, "age": 0.005}
SEEDS, SHORT_RUN = 200, 50_000
LEAST_COVERAGE = 0.9


def aoilab(command: str, settings: dict[str, object], *flags: str) -> Any:
    overrides = [f"--set={key}={value}" for key, value in settings.items()]
    arguments = [str(AOILAB), command, SCENARIO, *overrides, *flags, "--json"]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=600, check=False)
    if done.returncode != 0:
        sys.exit(f"theory: {' '.join(arguments)} failed:\n{done.stderr}")
    return json.loads(done.stdout)


def verdict(holds: bool, figures: str) -> bool:
    print(f"{'ok  ' if holds else 'FAIL'} {figures}", flush=True)
    return holds


def theory_matches_the_reference() -> bool:
    with REFERENCE.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    errors = []
    for line, row in enumerate(rows, start=2):
        answer = aoilab("theory", {key: row[column] for column, key in KEYS.items()})
        for name in ["mse_paper", "mse", "age", "threshold"]:
            expected = float(row[name])
            errors.append((abs(answer[name] - expected) / (expected or 1), name, line))
    error, name, line = max(errors)
    figures = f"theory, {len(rows)} rows: largest relative error {error:.1e} ({name}, line {line})"
    return verdict(error <= THEORY_TOLERANCE, figures)


def long_run(case: tuple[str, str, str]) -> tuple[bool, str]:
    settings = dict(zip([KEYS["scheme"], KEYS["enhanced"], KEYS["code"]], case, strict=True))
    summary = aoilab("simulate", {**settings, "duration": LONG_RUN})
    off = {key: summary[key]["mean"] / summary["theory"][key] - 1 for key in LONG_RUN_TOLERANCES}
    figures = ", ".join(f"{key} {summary[key]['mean']:.4f} ({off[key]:+.3%})" for key in off)
    holds = all(abs(off[key]) <= limit for key, limit in LONG_RUN_TOLERANCES.items())
    return holds, f"{LONG_RUN:,} units, {summary['scheme']}, {case[2]} code: {figures}"


def long_runs_match_theory() -> bool:
    cases = product(["iir", "fr"], ["true", "false"], ["paper", "mds"])
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        verdicts = [verdict(*outcome) for outcome in pool.map(long_run, cases)]
    return all(verdicts)


def intervals_cover(scheme: str) -> bool:
    settings: dict[str, object] = {KEYS["scheme"]: scheme, "duration": SHORT_RUN}
    points = aoilab("sweep", settings, f"--vary=seed=1:{SEEDS}")["points"]
    covered = {
        key: sum(p[key]["ci95"][0] <= p["theory"][key] <= p[key]["ci95"][1] for p in points)
        for key in ["mse", "age"]
    }
    figures = ", ".join(f"{key} {count / SEEDS:.1%}" for key, count in covered.items())
    return verdict(
        min(covered.values()) >= LEAST_COVERAGE * SEEDS,
        f"coverage over {SEEDS} seeds of {SHORT_RUN:,} units, enhanced {scheme.upper()}: {figures}",
    )


if __name__ == "__main__":
    checks = [theory_matches_the_reference(), long_runs_match_theory()]
    checks += [intervals_cover(scheme) for scheme in ["iir", "fr"]]
    sys.exit(0 if all(checks) else 1)
