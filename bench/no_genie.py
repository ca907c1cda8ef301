"""The link with no genie, live beside its twin."""

from pathlib import Path

from live_runs import REPEATS, arguments, excess, run, shares


def measure(aoilab: Path) -> str:
    runs = [run(aoilab, arguments(f"seed={seed + 1}", "no-genie.toml")) for seed in range(REPEATS)]
    errors = [
        each.summary["mse"]["mean"] / each.summary["twin"]["mse"]["mean"] - 1 for each in runs
    ]
    return f"""## No genie

`scenarios/no-genie.toml`, live at speed 50 for 16 s, runs the Bayesian filter on every bit. Its MSE
is {shares(errors)} over its twin's, where the target is within 5%. Its excess age is
{excess(runs)}.
"""
