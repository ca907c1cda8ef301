"""The links with no genie, live beside their twins."""

from pathlib import Path

from live_runs import REPEATS, arguments, excess, run, shares, table


def row(aoilab: Path, scenario: str) -> list[str]:
    runs = [run(aoilab, arguments(f"seed={seed + 1}", scenario)) for seed in range(REPEATS)]
    errors = [
        each.summary["mse"]["mean"] / each.summary["twin"]["mse"]["mean"] - 1 for each in runs
    ]
    return [f"`{scenario}`", shares(errors), excess(runs)]


def measure(aoilab: Path) -> str:
    rows = [row(aoilab, scenario) for scenario in ["no-genie.toml", "feedback.toml"]]
    return f"""## No genie

These links run the Bayesian filter on every bit, here live at speed 50 for 16 s. The target for the
MSE is within 5% of the twin's.

{table(["scenario", "MSE over the twin's", "excess age"], rows)}
"""
