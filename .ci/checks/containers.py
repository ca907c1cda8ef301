#!/usr/bin/env python3
"""Builds deploy/Dockerfile on stand-in base images, and uses deploy/compose.yaml as a user would.

Run `cargo build --release --locked` first: the stand-in builder has no C compiler, and reuses that
build. Needs Docker, Compose v2 (.ci/install-compose.sh), Debian's prometheus, and root, to give
the results to another user.
"""

import configparser
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from support.processes import ROOT, free_ports, output, wait_for
from support.promql import Prometheus
from support.stand_ins import StandIns, remove

HAS_PLUGIN = not subprocess.run(["docker", "compose"], capture_output=True, check=False).returncode
COMPOSE = ["docker", "compose"] if HAS_PLUGIN else ["docker-compose"]
DEBIAN_COMPOSE = Path("/usr/bin/docker-compose")
ROLES = ["sender", "proxy", "receiver"]
OWNER = (4321, 8765)
FAULT_SECONDS = 5


class Stack:
    def __init__(self, cleanup: ExitStack) -> None:
        images = StandIns(cleanup)
        self.project = images.prefix
        self.results = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        os.chown(self.results, *OWNER)
        prometheus_port, grafana_port, no_registry = free_ports(3)
        self.prometheus = Prometheus(prometheus_port)
        self.variables = {
            "BUILDER_IMAGE": images.builder(Path(os.getenv("CARGO_HOME", Path.home() / ".cargo"))),
            "RUNTIME_IMAGE": images.make("runtime"),
            "PROMETHEUS_IMAGE": images.prometheus(),
            "GRAFANA_IMAGE": images.grafana(),
            # An attempt to pull it would stay on this machine.
            "AOILAB_IMAGE": images.name("aoilab", registry=f"127.0.0.1:{no_registry}/"),
            "AOILAB_TOKEN": "",
            # A timer must fire in every role, and the sender's does only if it waits.
            "AOILAB_RUN": "tracking.toml --set duration=250 --set protocol.waiting=threshold"
            " --set protocol.threshold=0.7",
            "AOILAB_RESULTS": str(self.results),
            "PROMETHEUS_PORT": str(prometheus_port),
            "GRAFANA_PORT": str(grafana_port),
            "DOCKER_BUILDKIT": "0",
        }
        cleanup.callback(self.remove_build_stage)
        cleanup.callback(self.compose, "down", "--volumes")

    def remove_build_stage(self) -> None:
        """It has no name, and is known by the builder that it descends from."""
        builder = output("docker", "images", "-q", self.variables["BUILDER_IMAGE"])
        for image in output("docker", "images", "-q", "--filter=dangling=true").split():
            if builder in output("docker", "history", "-q", image).split():
                remove("rmi", image)

    def compose(self, *arguments: str, **variables: str) -> str:
        """Returns both of its outputs."""
        command = [*COMPOSE, "-f", "deploy/compose.yaml", "-p", self.project, *arguments]
        environment = os.environ | self.variables | variables
        return output("sh", "-c", '"$@" 2>&1', "sh", *command, cwd=ROOT, env=environment)

    def container(self, service: str) -> Any:
        labels = [f"project={self.project}", f"service={service}"]
        filters = [f"--filter=label=com.docker.compose.{label}" for label in labels]
        return json.loads(output("docker", "inspect", output("docker", "ps", "-q", *filters)))[0]

    def summary(self, number: int) -> Any:
        """None until that run has ended."""
        folder = self.results / f"run-{number:06}"
        ended = (folder / "report.html").exists()
        return json.loads((folder / "summary.json").read_text()) if ended else None

    def ended(self, number: int, status: str) -> Any:
        summary = wait_for(f"run {number}", lambda: self.summary(number))
        assert summary["status"] == status, summary
        return summary

    def next_run(self) -> int:
        """Returns a second into it."""
        number = len(list(self.results.iterdir())) + 1
        wait_for(f"run {number} to start", (self.results / f"run-{number:06}").exists)
        time.sleep(1)
        return number


def check_settings() -> None:
    """Those whose effect takes another Compose, a real Grafana or a daemon that may raise limits."""
    version = output(*COMPOSE, "version", "--short")
    assert not version.startswith("1."), f"Compose {version} is too old; see .ci/install-compose.sh"
    files = ["-f", "deploy/compose.yaml", "-f", "deploy/compose.realtime.yaml"]
    # Debian 12's is 1.29, which refuses keys that later ones know.
    for compose in [COMPOSE, *([[str(DEBIAN_COMPOSE)]] if DEBIAN_COMPOSE.exists() else [])]:
        services = yaml.safe_load(output(*compose, *files, "config", cwd=ROOT))["services"]
        assert all(services[role]["ulimits"] == {"rtprio": 99} for role in ROLES), services
    grafana = configparser.ConfigParser()
    grafana.read(ROOT / "deploy/grafana/grafana.ini")
    assert grafana.getboolean("plugins", "preinstall_disabled")
    print(f"Compose {version}")


def check_run(stack: Stack) -> None:
    summary = stack.ended(1, "complete")
    assert summary["counts"]["delivered"] > 100, summary["counts"]
    owners = {(file.stat().st_uid, file.stat().st_gid) for file in stack.results.rglob("*")}
    assert owners == {OWNER}, owners
    print(f"across containers: age {summary['timing']['excess_age']['mean']:+.2%} from the twin's")


def check_confinement(stack: Stack) -> None:
    for service in [*ROLES, "orchestrator", "prometheus", "grafana"]:
        container = stack.container(service)
        status = Path(f"/proc/{container['State']['Pid']}/status").read_text()
        assert "\nUid:\t0\t" not in status, f"the {service} runs as root"
        published = (container["HostConfig"]["PortBindings"] or {}).values()
        assert all(each["HostIp"] == "127.0.0.1" for port in published for each in port), service


def check_folder_made_for_root(stack: Stack) -> None:
    """As Compose 2.30 and later make a missing one. A folder that root has used stays root's."""
    for used, owner in [(False, OWNER), (True, (0, 0))]:
        with tempfile.TemporaryDirectory() as results, tempfile.TemporaryDirectory() as scenarios:
            os.chown(scenarios, *OWNER)
            if used:
                Path(results, "earlier").touch()
            command = [
                "run",
                "--rm",
                "--no-deps",
                "-T",
                "orchestrator",
                "init",
                "/results/new.toml",
            ]
            stack.compose(*command, AOILAB_RESULTS=results, AOILAB_SCENARIOS=scenarios)
            for made in (Path(results).stat(), Path(results, "new.toml").stat()):
                assert (made.st_uid, made.st_gid) == owner, (used, made)


def has_data(stack: Stack, query: str) -> bool:
    values = stack.prometheus.values(query)
    return bool(values) and all(map(math.isfinite, values))


def check_dashboard(stack: Stack) -> None:
    dashboard = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())
    window = dashboard["templating"]["list"][0]["current"]["value"]
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    wait_for("the end of a run to be scraped", lambda: stack.prometheus.has("aoilab_degraded"))
    for query in queries:
        # A rate takes two scrapes of its own process, and Prometheus finds its targets only 5 s
        # after it starts. Between runs, a ratio of rates can be 0/0.
        wait_for(query, partial(has_data, stack, query.replace("$window", window)))
    print(f"all {len(queries)} queries of the dashboard return data")


def check_outage_by_hand(stack: Stack) -> None:
    proxy, number = stack.container("proxy")["Id"], stack.next_run()
    change = "aoilab channel --proxy proxy:7000 --token-file /secret/token down=true"
    output("docker", "exec", proxy, *change.split())
    [event] = stack.ended(number, "complete")["events"]
    assert event["manual"] and event["settings"]["down"], event
    assert stack.prometheus.has('ALERTS{alertname="AoilabEstimateStale"}[1m]')


def disconnect(network: str, container: Any) -> float:
    """Returns when it was last seen connected, since Docker can take seconds to act."""
    routes = Path(f"/proc/{container['State']['Pid']}/net/route")
    connected = time.monotonic()
    with ThreadPoolExecutor() as pool:
        command = pool.submit(output, "docker", "network", "disconnect", network, container["Id"])
        while not command.done():
            now = time.monotonic()
            if len(routes.read_text().splitlines()) > 1:
                connected = now
            time.sleep(0.01)
        command.result()
    return connected


def check_cut(stack: Stack, role: str) -> None:
    network, container = f"{stack.project}_default", stack.container(role)
    number = stack.next_run()
    began = disconnect(network, container)
    summary = stack.ended(number, "failed")
    seconds = time.monotonic() - began
    assert seconds < FAULT_SECONDS, f"the run took {seconds:.1f} s to end"
    assert summary["cause"].startswith(f"the {role} "), summary["cause"]
    assert 0 < summary["reached"] < summary["duration"] and summary["age"]["mean"] > 0, summary
    alert = f'ALERTS{{alertname="AoilabRoleDown", role="{role}"}}'
    wait_for(alert, lambda: stack.prometheus.has(alert))
    output("docker", "network", "connect", "--alias", role, network, container["Id"])
    stack.ended(number + 1, "complete")
    print(f"{role} cut off: ended in {seconds:.1f} s ({summary['cause']}); the next run completed")


def check_stop(stack: Stack) -> None:
    orchestrator, number = stack.container("orchestrator")["Id"], stack.next_run()
    output("docker", "stop", orchestrator)
    assert stack.ended(number, "interrupted")["reached"] > 0


def main() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    check_settings()
    with ExitStack() as cleanup:
        stack = Stack(cleanup)
        # Docker stalls while the builder's gigabyte is being written out.
        os.sync()
        started = stack.compose("up", "--build", "--detach")
        assert "Pulling" not in started, started
        try:
            check_run(stack)
            check_confinement(stack)
            check_dashboard(stack)
            check_outage_by_hand(stack)
            for role in ROLES:
                check_cut(stack, role)
            check_stop(stack)
            check_folder_made_for_root(stack)
        except Exception:
            print(stack.compose("logs", "--no-color", "--tail=15"), file=sys.stderr)
            raise


if __name__ == "__main__":
    main()
