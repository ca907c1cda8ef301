"""The tracking example under enhanced IIR, as one would write it in SimPy: a baseline for speed.

It is lean on purpose: one process, one event for each bit, no queues between roles. The code is
the paper's: an attempt succeeds if few enough bits of the word flip, with fresh noise each time.
The optimal threshold of this example is below every delay, so the sender never waits.
"""

import math
import random
import sys
import time
from bisect import bisect
from collections.abc import Generator
from dataclasses import dataclass
from itertools import count, pairwise
from statistics import NormalDist
from typing import Any

import simpy

THETA, SIGMA, BITS, LENGTH, CROSSOVER = 0.01, 1.0, 5, 7, 0.1
SPREAD = SIGMA / math.sqrt(2 * THETA)
# The clock counts bit times, so that ties are exact.
BIT_TIME, PROCESSING_BITS = 0.05, 3

Process = Generator[simpy.Event, Any, None]


@dataclass(frozen=True)
class Sample:
    taken: float
    value: float


@dataclass(frozen=True)
class Result:
    mse: float
    age: float
    seconds: float


def lloyd_max() -> tuple[list[float], list[float]]:
    """The levels, and the boundaries between them."""
    unit = NormalDist()
    levels = [math.sqrt(3) * unit.inv_cdf((index + 0.5) / 2**BITS) for index in range(2**BITS)]
    for _ in range(1000):
        bounds = [(low + high) / 2 for low, high in pairwise(levels)]
        cells = pairwise([-math.inf, *bounds, math.inf])
        levels = [(unit.pdf(a) - unit.pdf(b)) / (unit.cdf(b) - unit.cdf(a)) for a, b in cells]
    return [SPREAD * level for level in levels], [SPREAD * bound for bound in bounds]


class Link:
    def __init__(self, seed: int) -> None:
        self.chance = random.Random(seed)
        self.levels, self.bounds = lloyd_max()
        self.env = simpy.Environment()
        self.signal, self.signal_at = self.chance.gauss(0, SPREAD), 0.0
        self.latest = Sample(0.0, 0.0)
        self.age_area = self.error_area = 0.0
        self.env.process(self.transmit())

    def squared_error(self) -> float:
        age = (self.signal_at - self.latest.taken) * BIT_TIME
        return (self.signal - self.latest.value * math.exp(-THETA * age)) ** 2

    def score(self) -> None:
        """Draws the signal up to now, and integrates age and error over the way."""
        step, before = self.env.now - self.signal_at, self.squared_error()
        kept = math.exp(-THETA * step * BIT_TIME)
        self.signal = self.chance.gauss(kept * self.signal, SPREAD * math.sqrt(1 - kept * kept))
        self.signal_at = self.env.now
        self.error_area += step * (before + self.squared_error()) / 2
        self.age_area += step * (self.env.now - step / 2 - self.latest.taken) * BIT_TIME

    def send(self, bits: int) -> Process:
        for _ in range(bits):
            yield self.env.timeout(1)

    def transmit(self) -> Process:
        while True:
            sample = Sample(self.env.now, self.levels[bisect(self.bounds, self.signal)])
            yield from self.send(LENGTH)
            for word in count(LENGTH, PROCESSING_BITS):
                flips = sum(self.chance.random() < CROSSOVER for _ in range(word))
                yield from self.send(PROCESSING_BITS)
                if flips <= (word - BITS) // 2:
                    break
            self.score()
            self.latest = sample


def simulate(duration: float, seed: int = 1) -> Result:
    link = Link(seed)
    started = time.perf_counter()
    link.env.run(until=duration / BIT_TIME)
    seconds = time.perf_counter() - started
    return Result(link.error_area / link.signal_at, link.age_area / link.signal_at, seconds)


if __name__ == "__main__":
    print(simulate(float(sys.argv[1]) if len(sys.argv) > 1 else 100_000))
