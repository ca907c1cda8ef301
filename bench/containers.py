"""How much age a run across containers adds to its twin's, with one clock and with several."""

import json
import secrets
import statistics
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from support.processes import TRACKING, output
from support.stand_ins import StandIns, remove

SEEDS = [1, 2, 3]
TARGET = 0.03
SUBCOMMANDS = {"sender": "sender", "proxy": "channel-proxy", "receiver": "receiver"}
# By role: seconds ahead of the orchestrator, and parts per million fast.
SKEWS = {"sender": (1000, 100), "proxy": (2000, 0), "receiver": (3000, -100)}


def runs(aoilab: Path, skewed: bool) -> list[Any]:
    with ExitStack() as cleanup:
        images = StandIns(cleanup)
        image = images.make("aoilab", placed={"aoilab": aoilab, "tracking.toml": TRACKING})
        network = output("docker", "network", "create", "--internal", images.prefix)
        cleanup.callback(remove, "network", "rm", network)
        token = f"--env=AOILAB_TOKEN={secrets.token_hex(16)}"
        docker = ["docker", "run", f"--network={network}", token]
        for role, subcommand in SUBCOMMANDS.items():
            options = ["--detach", f"--network-alias={role}"]
            command = ["/aoilab", subcommand, "--listen=0.0.0.0:7000"]
            if skewed:
                ahead, drift = SKEWS[role]
                options += ["--cap-add=SYS_ADMIN", "--cap-add=SYS_TIME"]
                namespace = ["unshare", "-T", "--fork", f"--monotonic={ahead}"]
                command = [*namespace, *command, f"--clock-drift={drift}"]
            cleanup.callback(remove, "rm", "--force", output(*docker, *options, image, *command))
        run = [*docker, "--rm", image, "/aoilab", "run", "/tracking.toml", "--json"]
        run += ["--set=live.speed=50", *(f"--{role}={role}:7000" for role in SUBCOMMANDS)]
        return [json.loads(output(*run, f"--set=seed={seed}")) for seed in SEEDS]


def row(name: str, summaries: list[Any]) -> str:
    excess = [summary["timing"]["excess_age"]["mean"] for summary in summaries]
    bound = max(each["clocks"]["age_uncertainty"] / each["age"]["mean"] for each in summaries)
    median = statistics.median(excess)
    met = "met" if abs(median) <= TARGET else "missed"
    return f"| {name} | {median:+.2%} | {min(excess):+.2%} to {max(excess):+.2%} | {bound:.2%} | {met} |"


def measure(aoilab: Path) -> str:
    shared, skewed = (runs(aoilab.resolve(), skewed) for skewed in (False, True))
    clocks = [(run["clocks"]["roles"][role], SKEWS[role]) for run in skewed for role in SKEWS]
    assert all(abs(clock["offset_s"] - ahead) < 1 for clock, (ahead, _) in clocks), clocks
    drift_error = max(abs(clock["drift_ppm"] - drift) for clock, (_, drift) in clocks)
    return f"""## Across containers

The tracking example at speed 50, with each of the four processes in its own container on one
bridge network. The figure is live age over the twin's, minus one, in {len(SEEDS)} runs of 10 s.

| clocks | median | range | bound on the clocks' error, as a share of age | target: within {TARGET:.0%} |
| --- | --- | --- | --- | --- |
{row("shared", shared)}
{row("apart and drifting", skewed)}

In the second row, time namespaces put the sender's, the proxy's and the receiver's clocks 1,000,
2,000 and 3,000 s ahead. The sender's runs 100 ppm fast and the receiver's 100 ppm slow. Every
estimate of drift was within {drift_error:.1f} ppm.
"""


if __name__ == "__main__":
    print(measure(Path(sys.argv[1])))
