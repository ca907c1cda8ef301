"""The tracking example under enhanced IIR, epoch by epoch in Numba: a baseline for speed.

It knows this one case only, and takes four steps of the signal in each epoch.
"""

import math
import time
from typing import Any

import numba
import numpy
from numpy.typing import NDArray
from simpy_model import (
    BIT_TIME,
    BITS,
    CROSSOVER,
    LENGTH,
    PROCESSING_BITS,
    SPREAD,
    THETA,
    Result,
    lloyd_max,
)

STEPS = 4


def epochs(
    units: float, levels: NDArray[numpy.float64], boundaries: NDArray[numpy.float64]
) -> tuple[float, float]:
    now = error = area = held = age = 0.0
    signal = SPREAD * numpy.random.standard_normal()
    while now < units:
        sent, bits = levels[numpy.searchsorted(boundaries, signal)], LENGTH
        while 2 * numpy.random.binomial(bits, CROSSOVER) + BITS > bits:
            bits += PROCESSING_BITS
        delay = (bits + PROCESSING_BITS) * BIT_TIME
        decay = math.exp(-THETA * delay / STEPS)
        shock = SPREAD * math.sqrt(1 - decay * decay)
        for _ in range(STEPS):
            before = signal - held
            signal = signal * decay + shock * numpy.random.standard_normal()
            held, sent = held * decay, sent * decay
            error += (before**2 + (signal - held) ** 2) / 2 * delay / STEPS
        area += (age + delay / 2) * delay
        now, held, age = now + delay, sent, delay
    return error / now, area / now


# Numba's own annotations take this call for a decorator's.
COMPILED: Any = numba.njit(epochs)


def simulate(units: float) -> Result:
    """The time leaves out the compilation."""
    levels, boundaries = (numpy.array(values) for values in lloyd_max())
    COMPILED(1.0, levels, boundaries)
    started = time.perf_counter()
    mse, age = COMPILED(float(units), levels, boundaries)
    return Result(mse, age, time.perf_counter() - started)
