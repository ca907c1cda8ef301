"""Two network namespaces, joined by a link that really delays every packet.

The delay comes from wirefilter (Debian's vde2), since not every kernel has netem. Needs root and
iproute2. The namespaces have no names and no way out, and end with this process.
"""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from .processes import output, started, wait_for


@dataclass(frozen=True)
class Host:
    holder: int
    """The process that keeps its namespace alive."""
    address: str

    def command(self, *command: str | Path) -> list[str]:
        return ["nsenter", f"--net=/proc/{self.holder}/ns/net", *map(str, command)]

    def ip(self, arguments: str) -> str:
        return output(*self.command("ip", *arguments.split()))

    def bring_up(self, device: str) -> None:
        self.ip("link set lo up")
        self.ip(f"address add {self.address}/24 dev {device}")
        self.ip(f"link set {device} up")


def start(cleanup: ExitStack, *command: str) -> subprocess.Popen[str]:
    """For a program that ends when its standard input does."""
    return cleanup.enter_context(started(*command, stdin=subprocess.PIPE))


def new_host(cleanup: ExitStack, address: str) -> Host:
    holder = start(cleanup, "unshare", "--net", "sh", "-c", "echo ready; exec cat")
    assert holder.stdout and holder.stdout.readline(), "a network namespace takes root"
    return Host(holder.pid, address)


@contextmanager
def delayed_link(delay_ms: int, variation_ms: int) -> Iterator[tuple[Host, Host]]:
    """Each way takes the delay, give or take the variation, and keeps packets in order."""
    with ExitStack() as cleanup:
        hub = Path(cleanup.enter_context(tempfile.TemporaryDirectory())) / "hub"
        near, far = new_host(cleanup, "192.0.2.1"), new_host(cleanup, "192.0.2.2")
        start(cleanup, *near.command("vde_switch", "--hub", "--tap", "tap0", "--sock", hub))
        wait_for("vde_switch", lambda: "tap0" in near.ip("link") and (hub / "ctl").exists())
        delay = f"{delay_ms}+{variation_ms}"
        start(cleanup, *near.command("wirefilter", "-v", f"{hub}:tap://tap1", "-d", delay))
        wait_for("wirefilter", lambda: "tap1" in near.ip("link"))
        near.ip(f"link set tap1 netns {far.holder}")
        near.bring_up("tap0")
        far.bring_up("tap1")
        yield near, far
