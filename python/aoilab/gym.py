"""Gymnasium environments on aoilab's engine, and the way back from an agent to a part.

`aoilab/Schedule-v0` asks which sensor sends next, and shows each one's age as the feedback has told
it. `aoilab/Sample-v0` asks whether to sample now (1) or to wait (0), and shows the age and the
signal's distance from the receiver's estimate. A step's reward is minus the integral of the
scenario's weighted penalty over it, and `info["time"]` is the model time at its end. An episode
is truncated at the scenario's duration.
"""

from collections.abc import Callable
from typing import Any, SupportsInt

import gymnasium
import numpy
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ._native import Episodes, SchedulerState, SenderState
from .answers import simulate, theory
from .parts import Policy, Scheduler
from .scenarios import Scenario, Settings, request

Observation = NDArray[numpy.float32]
Agent = Callable[[Observation], SupportsInt]
Step = tuple[Observation, NDArray[numpy.float64], NDArray[numpy.float64]]

TWO_SENSORS: Settings = {
    "duration": 1000,
    "sharing.access": "whittle",
    "sensor": [{"channel.loss": 0.1}, {"channel.loss": 0.77}],
    "source.theta": 0.01,
    "quantizer.bits": 10,
    "code.length": 10,
    "protocol": {"scheme": "fr", "enhanced": False, "penalty": "age"},
    "channel": {"bit_time": 0.1, "crossover": 0},
    "receiver.processing_time": 0,
}
"""The default scenario for scheduling: a good link and a poor one, in slots of one unit."""

BASELINES = {
    "schedule": ("sharing.access", ["round-robin", "random", "max-age", "max-weight", "whittle"]),
    "sample": ("protocol.waiting", ["zero", "optimal", "error"]),
}
SEEDS = 2**63


class Task:
    """What the single and the vector environment share."""

    def __init__(
        self,
        task: str,
        scenario: Scenario | None = None,
        settings: Settings | None = None,
        look_every: float | None = None,
    ) -> None:
        self.name, schedules = task, task == "schedule"
        if schedules and look_every is not None:
            raise ValueError("look_every: has no effect on scheduling; leave it out")
        self.scenario = scenario or (TWO_SENSORS if schedules else "tracking.toml")
        self.settings = dict(settings or {})
        asked = request(self.scenario, self.settings)
        self.episodes = Episodes(asked, None if schedules else look_every or 0.0)
        oldest, size = self.episodes.duration, self.episodes.observation_size
        furthest = float(numpy.finfo(numpy.float32).max)
        low, high = (
            ([0.0] * size, [oldest] * size) if schedules else ([0, -furthest], [oldest, furthest])
        )
        self.observations = gymnasium.spaces.Box(*numpy.array([low, high], dtype=numpy.float32))
        self.actions = gymnasium.spaces.Discrete(self.episodes.actions)

    def arrays(self, step: tuple[bytearray, bytearray, bytearray]) -> Step:
        seen = numpy.frombuffer(step[0], numpy.float32).reshape(-1, self.episodes.observation_size)
        return seen, numpy.frombuffer(step[1]), numpy.frombuffer(step[2])

    def step(self, actions: Any) -> Step:
        return self.arrays(self.episodes.step(numpy.asarray(actions, numpy.int64).tobytes()))

    def baselines(self, duration: float | None) -> dict[str, float]:
        key, names = BASELINES[self.name]
        found = {}
        for name in names:
            changes = self.settings | {key: name} | ({"duration": duration} if duration else {})
            summary = simulate(self.scenario, changes, progress=False).summary
            found[name] = summary.get("weighted_penalty", summary["penalty"])["mean"]
        limits = theory(self.scenario, self.settings).summary
        named = {"age bound": limits.get("bound"), "optimum": limits.get("optimum")}
        return found | {name: value for name, value in named.items() if value is not None}


class Environment(gymnasium.Env[Observation, numpy.int64]):
    """One episode at a time. `reset(seed=n)` meets the signal and the noise of `seed = n`."""

    def __init__(self, **arguments: Any) -> None:
        self.task = Task(**arguments)
        self.observation_space, self.action_space = self.task.observations, self.task.actions

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        seeds = [int(self.np_random.integers(SEEDS)) if seed is None else seed]
        seen, _, times = self.task.arrays(self.task.episodes.reset(seeds))
        return seen[0], {"time": float(times[0])}

    def step(self, action: numpy.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        seen, rewards, times = self.task.step([action])
        time = float(times[0])
        return (
            seen[0],
            float(rewards[0]),
            False,
            time >= self.task.episodes.duration,
            {"time": time},
        )

    def baselines(self, duration: float | None = None) -> dict[str, float]:
        """The mean penalty of each built-in rule over `duration`, and any bound and optimum."""
        return self.task.baselines(duration)


class VectorEnvironment(VectorEnv[Observation, Any, Any]):
    """Many episodes in one call. With `reset(seed=n)` they have the seeds n, n + 1 and so on."""

    def __init__(self, num_envs: int = 1, **arguments: Any) -> None:
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.task, self.num_envs = Task(**arguments), num_envs
        self.single_observation_space = self.task.observations
        self.single_action_space = self.task.actions
        self.observation_space = batch_space(self.task.observations, num_envs)
        self.action_space = batch_space(self.task.actions, num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        first = int(self.np_random.integers(SEEDS)) if seed is None else seed
        seeds = list(range(first, first + self.num_envs))
        seen, _, times = self.task.arrays(self.task.episodes.reset(seeds))
        return seen, self.info(times)

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        seen, rewards, times = self.task.step(actions)
        truncated = times >= self.task.episodes.duration
        return seen, rewards, numpy.zeros_like(truncated), truncated, self.info(times)

    def info(self, times: NDArray[numpy.float64]) -> dict[str, Any]:
        return {"time": times, "_time": numpy.ones(self.num_envs, dtype=bool)}

    def baselines(self, duration: float | None = None) -> dict[str, float]:
        """As for a single environment."""
        return self.task.baselines(duration)


def as_scheduler(agent: Agent, sensors: int) -> Callable[[], Scheduler]:
    """A scheduler for `simulate` or `run`, from a function of `aoilab/Schedule-v0`'s observation.

    A sensor that cannot send now is shown with age 0. If it is chosen, the oldest sends instead.
    """

    class Trained(Scheduler):
        def next_sensor(self, state: SchedulerState) -> int:
            ages, flows = numpy.zeros(sensors, numpy.float32), state.flows
            ages[flows] = state.ages
            chosen = int(agent(ages))
            return chosen if chosen in flows else flows[int(numpy.argmax(state.ages))]

    return Trained


def as_policy(agent: Agent, look_every: float) -> Callable[[], Policy]:
    """A policy for `simulate` or `run`, from a function of `aoilab/Sample-v0`'s observation."""

    class Trained(Policy):
        def next_sample(self, state: SenderState) -> float:
            seen = [state.now - state.sampled_at, state.value - state.estimate]
            return state.now + (0 if int(agent(numpy.array(seen, numpy.float32))) else look_every)

    return Trained


def register() -> None:
    for task in BASELINES:
        gymnasium.register(
            f"aoilab/{task.title()}-v0",
            entry_point="aoilab.gym:Environment",
            vector_entry_point="aoilab.gym:VectorEnvironment",
            kwargs={"task": task},
        )
