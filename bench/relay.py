"""The relay beside wirefilter: how true a delay is, and how many packets a second get through."""

import json
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from live_runs import table, verdict
from support.delayed_link import Host, delayed_link
from support.processes import announced_address, output, started

DELAY_MS = 5
ROUNDS, SECONDS, INTERVAL_MS = 3, 2, 7
FLOOD_SECONDS = 1
IRTT_PORT, FLOOD_PORT = 2112, 2113
TARGET = 0.25
FLOOD = Path(__file__).with_name("udp_flood.py")


@dataclass(frozen=True)
class Route:
    """A way from the near host to a server."""

    name: str
    delay_ms: int
    server: Host
    relay_flags: list[str] | None = None


@contextmanager
def address_for(aoilab: Path, near: Host, route: Route, port: int) -> Iterator[str]:
    """Where the client sends to. A relay runs only in its own turn, so as not to disturb others."""
    server = f"{route.server.address}:{port}"
    if route.relay_flags is None:
        yield server
        return
    flags = f"relay --to {server} delay={route.delay_ms}ms feedback_delay={route.delay_ms}ms"
    with started(*near.command(aoilab, *flags.split(), *route.relay_flags)) as relay:
        yield announced_address(relay)


def round_trips(aoilab: Path, near: Host, route: Route) -> list[float]:
    """In milliseconds."""
    with address_for(aoilab, near, route, IRTT_PORT) as address:
        flags = f"client -Q -o - -i {INTERVAL_MS}ms -d {SECONDS}s {address}"
        trips = json.loads(output(*near.command("irtt", *flags.split())))["round_trips"]
    return [trip["delay"]["rtt"] / 1e6 for trip in trips if "rtt" in trip["delay"]]


def packets_a_second(aoilab: Path, near: Host, route: Route) -> float:
    count = route.server.command(
        sys.executable, FLOOD, "count", f"{route.server.address}:{FLOOD_PORT}"
    )
    with started(*count) as counter, address_for(aoilab, near, route, FLOOD_PORT) as address:
        announced_address(counter)
        output(*near.command(sys.executable, FLOOD, "send", address, str(FLOOD_SECONDS)))
        return float(counter.communicate(timeout=30)[0])


def percentile(values: list[float], percent: int) -> float:
    return statistics.quantiles(values, n=100, method="inclusive")[percent - 1]


def spread(values: list[float], form: str) -> str:
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def measure(aoilab: Path) -> str:
    with delayed_link(DELAY_MS, 0) as (near, far), ExitStack() as servers:
        for host in [near, far]:
            serve = host.command("irtt", "server", "-b", f"{host.address}:{IRTT_PORT}", "-i", "0")
            servers.enter_context(started(*serve))
        time.sleep(0.5)
        ways = [
            Route("direct", 0, near),
            Route("wirefilter", DELAY_MS, far),
            Route("`aoilab relay`", DELAY_MS, near, []),
            Route("with `--keep-awake`", DELAY_MS, near, ["--keep-awake"]),
        ]
        # In turns, so that all meet the same spells of a busy host. Floods come last, since a
        # backlog would delay the round trips.
        trips = [[round_trips(aoilab, near, way) for way in ways] for _ in range(ROUNDS)]
        rates = [[packets_a_second(aoilab, near, way) for way in ways] for _ in range(ROUNDS)]
    rows, errors = [], []
    for index, way in enumerate(ways):
        by_round = []
        for own, direct in ((turn[index], turn[0]) for turn in trips):
            ideal = 2 * way.delay_ms + statistics.median(direct)
            by_round.append(percentile([abs(trip - ideal) for trip in own], 95))
        errors.append(statistics.median(by_round))
        pooled = [trip for turn in trips for trip in turn[index]]
        figures = [f"{percentile(pooled, percent):.3f}" for percent in [1, 50, 99]]
        rows.append(
            [
                way.name,
                *figures,
                spread(by_round, ".3f"),
                spread([turn[index] for turn in rates], ",.0f"),
            ]
        )
    share = errors[2] / errors[1]
    header = ["path", "1% (ms)", "50% (ms)", "99% (ms)", "error at 95% (ms)", "packets a second"]
    return f"""## The relay

Round trips of irtt, which knows nothing of aoilab, through {DELAY_MS} ms each way: {ROUNDS} turns of \
{SECONDS} s, with a
packet every {INTERVAL_MS} ms. The error is a round trip's distance from {2 * DELAY_MS} ms plus the median \
direct one. The
last column is what arrives of a one-way flood of 64-byte datagrams; the direct row shows how fast
the Python that sends and counts them is.

{table(header, rows)}

The [relay's](relay.md) error is {share:.0%} of wirefilter's, or {errors[3] / errors[1]:.0%} with `--keep-awake`.
The target, for the first, is under {TARGET:.0%}. \
{verdict([] if share < TARGET else ["the error"])}
"""
