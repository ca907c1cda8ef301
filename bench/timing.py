"""What the benchmarks of speed share."""

import statistics
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    outcome = work()
    return time.perf_counter() - started, outcome


def ratios(values: Iterable[float]) -> str:
    """The median and the range."""
    ordered = sorted(values)
    return f"{statistics.median(ordered):.2f} ({ordered[0]:.2f} to {ordered[-1]:.2f})"


def judged(name: str, values: list[float], least: float) -> list[str]:
    """A table's row for ratios whose median is to be at least `least`."""
    return [
        name,
        ratios(values),
        f"{least:g}",
        "met" if statistics.median(values) >= least else "missed",
    ]
