"""The parts of a link that can be written in Python.

Pass the class, or any function of no arguments that makes an instance. Each flow of each run gets
a fresh one, and so does a live run's twin. For a seed to repeat a run, keep state in the instance
and draw only from `self.random`.
"""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from ._native import SchedulerState, SenderState

Maker = tuple[str, Callable[[int, int], Callable[..., Any]]] | None


class Part:
    """Both attributes are set once `__init__` has returned."""

    flow: int
    """The number of the flow that it serves, from 0."""
    random: random.Random
    """Random numbers of its own. For a policy or a scheduler they follow the scenario's seed."""


class Policy(Part, ABC):
    """Decides when the sender samples."""

    @abstractmethod
    def next_sample(self, state: SenderState) -> float:
        """Called after each ACK, and again at each later time that it returns.

        A time that is not after `state.now` means "sample now".
        """


class Scheduler(Part, ABC):
    """Decides who sends next on a shared channel. One instance serves all sensors."""

    @abstractmethod
    def next_sensor(self, state: SchedulerState) -> int:
        """One of `state.flows`."""


class Estimator(Part, ABC):
    """Turns the samples that the receiver accepts into its estimate."""

    @abstractmethod
    def estimate(self, sampled_at: float, value: float) -> float:
        """The signal at `sampled_at`, given the quantized `value` of the sample taken then."""


def maker(argument: str, make: Callable[[], Part] | None, method: str) -> Maker:
    if make is None:
        return None
    if not callable(make):
        raise TypeError(f"{argument}: pass a class, not an instance, so that each flow has its own")

    def method_of_a_new_instance(flow: int, seed: int) -> Callable[..., Any]:
        part = make()
        part.flow, part.random = flow, random.Random(seed)
        bound: Callable[..., Any] = getattr(part, method)
        return bound

    return getattr(getattr(make, "func", make), "__name__", argument), method_of_a_new_instance


def makers(
    policy: Callable[[], Policy] | None = None,
    scheduler: Callable[[], Scheduler] | None = None,
    estimator: Callable[[], Estimator] | None = None,
) -> tuple[Maker, Maker, Maker]:
    return (
        maker("policy", policy, "next_sample"),
        maker("scheduler", scheduler, "next_sensor"),
        maker("estimator", estimator, "estimate"),
    )
