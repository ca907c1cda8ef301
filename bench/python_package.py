"""The Python package: a policy against SimPy, and vector environments against the engine alone."""

import json
import subprocess
import sys
from pathlib import Path

import simpy_model
from live_runs import table
from timing import judged

ROUNDS = 5
SIMPY_UNITS = 15_000
# In a process of its own, so that the other benchmarks need no installed package.
TRIAL = """
import json, time, aoilab, gymnasium, numpy
from aoilab.gym import TWO_SENSORS

class AtOnce(aoilab.Policy):
    def next_sample(self, state):
        return state.now

def rate(count, work):
    started = time.perf_counter()
    work()
    return count / (time.perf_counter() - started)

environments = gymnasium.make_vec("aoilab/Schedule-v0", num_envs=256)
environments.reset(seed=1)
actions = numpy.random.default_rng(1).integers(2, size=(2000, 256))
print(json.dumps([
    rate(3e5, lambda: aoilab.simulate("tracking.toml", {"duration": 3e5}, policy=AtOnce)),
    rate(actions.size, lambda: [environments.step(row) for row in actions]),
    rate(5e5, lambda: aoilab.simulate(TWO_SENSORS, {"duration": 5e5})),
]))
"""


def measure(_aoilab: Path) -> str:
    policies, vectors = [], []
    for _ in range(ROUNDS):
        printed = subprocess.run([sys.executable, "-Ic", TRIAL], stdout=subprocess.PIPE, check=True)
        units, decisions, turns = json.loads(printed.stdout)
        policies.append(units / SIMPY_UNITS * simpy_model.simulate(SIMPY_UNITS).seconds)
        vectors.append(decisions / turns)
    rows = [
        judged("a Python policy, called for every sample, against SimPy", policies, 20),
        judged("decisions of 256 vector environments, against `simulate`'s", vectors, 0.33),
    ]
    return f"""## Python

Speed of the installed package (`pip install ".[gym]"`); the median of {ROUNDS} rounds, and their range.

{table(["comparison", "ratio", "target", ""], rows)}
"""
