#!/usr/bin/env python3
"""Trains a table of values to schedule two sensors, compares it with the best rules, and runs it live.

pip install ".[gym]" && python examples/train_scheduler.py
"""

import aoilab
import gymnasium
import numpy
from aoilab.gym import TWO_SENSORS, Observation, as_scheduler
from numpy.typing import NDArray

OLDEST = 24
STATES = (OLDEST + 1) ** 2
ENVIRONMENTS, STEPS = 256, 8000
DISCOUNT, ITERATIONS = 0.97, 200
UNTRIED_REWARD = -OLDEST / (1 - DISCOUNT)
TRIAL = 200_000


def state(ages: Observation) -> NDArray[numpy.intp]:
    first, second = numpy.minimum(ages.round().astype(numpy.intp), OLDEST).T
    return numpy.asarray(first * (OLDEST + 1) + second)


def experience() -> tuple[NDArray[numpy.float64], NDArray[numpy.float64]]:
    """Acts at random. For each state and action: the mean reward, and the chance of each next state."""
    environments = gymnasium.make_vec("aoilab/Schedule-v0", num_envs=ENVIRONMENTS)
    rewards, moves = numpy.zeros((STATES, 2)), numpy.zeros((STATES, 2, STATES))
    draws = numpy.random.default_rng(1)
    # Each environment favours a sensor to its own degree, so that high ages are met too.
    favour = numpy.linspace(0.1, 0.9, ENVIRONMENTS)
    ages, _ = environments.reset(seed=1)
    is_running = numpy.ones(ENVIRONMENTS, dtype=bool)
    for _ in range(STEPS):
        actions = (draws.random(ENVIRONMENTS) < favour).astype(numpy.intp)
        later, reward, _, truncated, _ = environments.step(actions)
        numpy.add.at(rewards, (state(ages), actions), reward * is_running)
        numpy.add.at(moves, (state(ages), actions, state(later)), is_running)
        ages, is_running = later, ~truncated
    visits = moves.sum(axis=2)
    rewards[visits == 0] = UNTRIED_REWARD
    return rewards / numpy.maximum(visits, 1), moves / numpy.maximum(visits, 1)[..., None]


def train() -> NDArray[numpy.float64]:
    """The value of each action in each state, by value iteration on what was experienced."""
    rewards, chances = experience()
    values = rewards
    for _ in range(ITERATIONS):
        values = rewards + DISCOUNT * (chances @ values.max(axis=1))
    return values


def main() -> None:
    values = train()
    trained = as_scheduler(lambda ages: values[state(ages)].argmax(), sensors=2)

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
