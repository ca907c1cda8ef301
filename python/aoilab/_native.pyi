from collections.abc import Callable
from os import PathLike
from typing import Any, TypeAlias, final

VERSION: str

_Maker: TypeAlias = tuple[str, Callable[[int, int], Callable[..., Any]]] | None
_Parts: TypeAlias = tuple[_Maker, _Maker, _Maker]
_Step: TypeAlias = tuple[bytearray, bytearray, bytearray]

@final
class SenderState:
    """What a sender knows once its last sample has been acknowledged. Times are in model units."""

    now: float
    sampled_at: float
    """When that sample was taken."""
    value: float
    """The signal now."""
    estimate: float
    """What the receiver holds now if it follows that sample."""

@final
class SchedulerState:
    """What a scheduler knows. Each list has an item for every sensor that can send now."""

    now: float
    flows: list[int]
    """Their numbers, from 0."""
    ages: list[float]
    """As the feedback has told them."""
    weights: list[float]
    successes: list[float]
    """The chance that a turn delivers a sample."""

@final
class Episodes:
    actions: int
    observation_size: int
    duration: float
    def __new__(cls, request: str, look_every: float | None) -> Episodes: ...
    def reset(self, seeds: list[int]) -> _Step: ...
    def step(self, actions: bytes) -> _Step: ...

def answer(command: str, request: str, parts: _Parts) -> tuple[str, str, bytes]: ...
def draw_report(folder: PathLike[str]) -> None: ...
def command_line(arguments: list[str], restart: list[str], parts: _Parts) -> int: ...
