#!/usr/bin/env python3
"""Checks scenarios/no-genie.toml: its MSE on several seeds, and its lead over latest-sample links."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from typing import Any

AOILAB = os.environ.get("AOILAB", "target/release/aoilab")
SCENARIO = "scenarios/no-genie.toml"
MAX_MSE = 0.62
SEEDS = [1, 2, 3, 4]
CONDITIONS = ["source.theta=0.5", "channel.crossover=0.02", "channel.crossover=0.2"]
RIVALS = "--simulate --links latest --effort 0.2 --max-bits 7 --max-length 20"


def aoilab(command: str, flags: str) -> Any:
    arguments = [AOILAB, command, SCENARIO, "--json", *flags.split()]
    return json.loads(subprocess.run(arguments, stdout=subprocess.PIPE, check=True).stdout)


def interval(estimate: Any) -> str:
    low, high = estimate["ci95"]
    return f"{estimate['mean']:.4f} [{low:.4f}, {high:.4f}]"


def check_seed(seed: int) -> str:
    result = aoilab("simulate", f"--set duration=200000 --set seed={seed}")
    line = f"seed {seed}: MSE {interval(result['mse'])}"
    assert result["capacity"]["floor"] < result["mse"]["mean"] <= MAX_MSE, line
    return line


def check_lead(condition: str) -> str:
    own = aoilab("simulate", f"--set duration=20000 --set {condition}")
    search = aoilab("optimize", f"{RIVALS} --set {condition}")
    rival = min((link["mse"] for link in [search, *search["runners_up"]]), key=lambda e: e["mean"])
    line = f"{condition}: MSE {interval(own['mse'])}, best latest-sample link {interval(rival)}"
    assert own["capacity"]["floor"] < own["mse"]["mean"], line
    assert own["mse"]["ci95"][1] < rival["ci95"][0], line
    return line


def main() -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        print(*pool.map(check_seed, SEEDS), sep="\n")
    for condition in CONDITIONS:
        print(check_lead(condition))


if __name__ == "__main__":
    main()
