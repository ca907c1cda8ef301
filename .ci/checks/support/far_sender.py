"""Live runs whose sender is on the far side of a delayed link, and their model."""

import json
import os
import secrets
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from .delayed_link import delayed_link
from .documents import answer, flags
from .processes import TRACKING, announced_address, output, started

DELAY_MS, VARIATION_MS = 20, 1
SPEED = 50
SCHEMES = {
    "IIR": "protocol.scheme=iir protocol.enhanced=false",
    "enhanced IIR": "protocol.scheme=iir protocol.enhanced=true",
    "FR": "protocol.scheme=fr protocol.enhanced=false",
    "enhanced FR": "protocol.scheme=fr protocol.enhanced=true",
}
TRANSPORTS = ["udp", "tcp"]


@contextmanager
def far_sender(aoilab: Path) -> Iterator[Callable[[str], Any]]:
    """Gives a function from settings to the summary of a run that measures the network."""
    environment = os.environ | {"AOILAB_TOKEN": secrets.token_hex(16)}
    with ExitStack() as cleanup:
        near, far = cleanup.enter_context(delayed_link(DELAY_MS, VARIATION_MS))
        nodes = []
        for role, host in {"sender": far, "proxy": near, "receiver": near}.items():
            name = "channel-proxy" if role == "proxy" else role
            command = host.command(aoilab, name, f"--listen={host.address}:0")
            node = started(*command, env=environment, stderr=subprocess.DEVNULL)
            nodes.append(f"--{role}={announced_address(cleanup.enter_context(node))}")

        def run(settings: str) -> Any:
            options = flags(f"live.network=measure live.speed={SPEED} {settings}")
            command = near.command(aoilab, "run", TRACKING, *nodes, *options)
            return json.loads(output(*command, env=environment))

        yield run


def modelled(aoilab: Path, settings: str, delay_ms: float) -> Any:
    """`simulate` with this mean delay each way, and the link's variation as jitter."""
    least = (delay_ms - VARIATION_MS) / 1000 * SPEED
    jitter = 2 * VARIATION_MS / 1000 * SPEED
    channel = [f"channel.{way}delay={least:.6f}" for way in ["", "feedback_"]]
    channel += [f"channel.{way}jitter={jitter}" for way in ["", "feedback_"]]
    return answer("simulate", TRACKING, " ".join([settings, *channel]), aoilab)
