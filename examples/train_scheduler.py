#!/usr/bin/env python3
"""Trains a table of values to schedule two sensors, compares it with the best rules, and runs it live.

pip install ".[gym]" && python examples/train_scheduler.py
"""

import aoilab
import gymnasium
import numpy
from aoilab.gym import TWO_SENSORS, Observation, as_scheduler
from numpy.typing import NDArray

OLDEST = 30
ENVIRONMENTS, STEPS = 256, 6000
DISCOUNT, EXPLORATION = 0.95, 0.2
TRIAL = 200_000


def cells(ages: Observation) -> tuple[NDArray[numpy.intp], ...]:
    return tuple(numpy.minimum(ages.round().astype(numpy.intp), OLDEST).T)


def train() -> NDArray[numpy.float64]:
    """Q-learning, with every environment's experience in one table."""
    environments = gymnasium.make_vec("aoilab/Schedule-v0", num_envs=ENVIRONMENTS)
    values, draws = numpy.zeros((OLDEST + 1, OLDEST + 1, 2)), numpy.random.default_rng(1)
    ages, _ = environments.reset(seed=1)
    restarting = numpy.zeros(ENVIRONMENTS, dtype=bool)
    for step in range(STEPS):
        explores = draws.random(ENVIRONMENTS) < EXPLORATION
        best = values[cells(ages)].argmax(axis=1)
        actions = numpy.where(explores, draws.integers(2, size=ENVIRONMENTS), best)
        later, rewards, _, truncated, _ = environments.step(actions)
        taken = (*cells(ages), actions)
        surprises = rewards + DISCOUNT * values[cells(later)].max(axis=1) - values[taken]
        sums, counts = numpy.zeros_like(values), numpy.zeros_like(values)
        numpy.add.at(sums, taken, surprises * ~restarting)
        numpy.add.at(counts, taken, ~restarting)
        values += 0.3 * (1 - step / STEPS) ** 2 * sums / numpy.maximum(counts, 1)
        ages, restarting = later, truncated
    return values


def main() -> None:
    values = train()
    trained = as_scheduler(lambda ages: values[cells(ages)].argmax(), sensors=2)

    optimum = aoilab.theory(TWO_SENSORS).summary["optimum"]
    whittle = aoilab.simulate(TWO_SENSORS, {"duration": TRIAL}).summary["weighted_age"]
    agent = aoilab.simulate(TWO_SENSORS, {"duration": TRIAL}, scheduler=trained)
    print(f"The optimum: {optimum:.4f}")
    for name, age in {"Whittle": whittle, "The agent": agent.summary["weighted_age"]}.items():
        low, high = age["ci95"]
        print(f"{name}: {age['mean']:.4f} [{low:.4f}, {high:.4f}]")
    if agent.summary["weighted_age"]["mean"] > 1.03 * optimum:
        raise SystemExit("the agent is not within 3% of the optimum")

    print(aoilab.run(TWO_SENSORS, {"duration": 300}, scheduler=trained))


if __name__ == "__main__":
    main()
