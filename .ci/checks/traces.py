#!/usr/bin/env python3
"""Takes four published sensor logs from `fit` through `simulate` and `run` to a report.

The logs, and a README with a table of their reference fits, are in traces/ of the shared data.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

AOILAB = Path(os.environ.get("AOILAB", "target/release/aoilab")).resolve()
TRACES = Path(os.environ.get("AOILAB_SHARED", "../shared")).resolve() / "traces"
OPTIONS = {"hobo_water_temperature.csv": ["--value-column", "3"]}
TOLERANCE = 0.02
LIVE_SECONDS = 4


@dataclass(frozen=True)
class Reference:
    name: str
    rows: int
    parameters: dict[str, float]


def references() -> list[Reference]:
    found = []
    for line in (TRACES / "README.md").read_text(encoding="utf-8").splitlines():
        cells = [cell.strip(" `") for cell in line.strip("|").split("|")]
        if cells[0].endswith(".csv"):
            parameters = zip(["mean", "theta", "sigma"], map(float, cells[-3:]), strict=True)
            found.append(Reference(cells[0], int(cells[-4]), dict(parameters)))
    return found


def require(holds: bool, complaint: str) -> None:
    if not holds:
        sys.exit(f"traces: {complaint}")


def aoilab(*arguments: str | Path) -> Any:
    command = [str(AOILAB), *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    require(done.returncode == 0, f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout)


def check_fit(reference: Reference, scenario: Path) -> float:
    """Returns how far off the worst parameter is."""
    name = reference.name
    fit = aoilab("fit", TRACES / name, *OPTIONS.get(name, []), "--scenario", scenario)
    require(fit["rows"] == reference.rows, f"{name}: {fit['rows']} rows, not {reference.rows}")
    worst: float = max(abs(fit[key] / value - 1) for key, value in reference.parameters.items())
    require(worst <= TOLERANCE, f"{name}: {fit} is not within 2% of {reference.parameters}")
    return worst


def check_result(summary: Any, folder: Path) -> None:
    require(summary["status"] == "complete", f"{folder.name}: {summary['cause']}")
    trace = summary["trace"]
    require(trace["rms_error"]["mean"] > 0, f"{folder.name}: no error was measured")
    require(trace["ou_prediction"]["mse"] > 0, f"{folder.name}: no prediction")
    report = (folder / "report.html").read_text(encoding="utf-8")
    require("overload" in report.lower(), f"{folder.name}: the report has no overload rate")


def check(reference: Reference, folder: Path) -> str:
    name = Path(reference.name).stem
    scenario, virtual, live = (folder / f"{name}{end}" for end in [".toml", "-virtual", "-live"])
    worst = check_fit(reference, scenario)
    simulated = aoilab("simulate", scenario, "--out", virtual)
    check_result(simulated, virtual)
    repeated = aoilab("simulate", virtual / "scenario.toml")
    require(repeated["mse"] == simulated["mse"], f"{name}: the stored scenario gives another MSE")

    speed = float(scenario.read_text(encoding="utf-8").rsplit("speed =", 1)[1])
    require(simulated["duration"] / speed <= 30, f"{name}: a whole live run would be slow")
    duration = min(simulated["duration"], LIVE_SECONDS * speed)
    ran = aoilab("run", scenario, "--set", f"duration={duration}", "--out", live)
    check_result(ran, live)
    # Wide enough for a busy host, yet far less than a node with another signal would give.
    ratio = ran["mse"]["mean"] / ran["twin"]["mse"]["mean"]
    require(0.5 < ratio < 2, f"{name}: the live MSE is {ratio:.2f} times the twin's")
    return f"{name}: {reference.rows} rows, fit within {worst:.3%}, live MSE {ratio:.3f} x twin's"


def main() -> None:
    found = references()
    require(len(found) >= 4, f"{TRACES}/README.md lists only {len(found)} recordings")
    with tempfile.TemporaryDirectory() as folder:
        for reference in found:
            print(check(reference, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
