"""The JSON documents of aoilab's commands."""

import json
from pathlib import Path
from typing import Any

from .processes import AOILAB, output

SLOTTED = (
    "source.theta=0.01 quantizer.bits=10 code.length=10 protocol.scheme=fr protocol.enhanced=false "
    "protocol.penalty=age channel.bit_time=0.1 channel.crossover=0 receiver.processing_time=0"
)
"""Makes the tracking example a link with exactly one unit from a sample to its answer."""


def flags(settings: str) -> list[str]:
    return ["--json", *(f"--set={setting}" for setting in settings.split())]


def answer(command: str, scenario: Path, settings: str, aoilab: Path = AOILAB) -> Any:
    return json.loads(output(aoilab, *command.split(), scenario, *flags(settings)))
