#!/usr/bin/env python3
"""Readings cross the relay to mosquitto, and Prometheus shows the age that follows from its channel."""

import json
import math
import os
import re
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from support.mosquitto import PERIOD, broker, sensor
from support.processes import AOILAB, ROOT, announced_address, free_ports, output, started, wait_for
from support.promql import Prometheus, fetch

DELAY, OUTAGE, DEADLINE = 0.3, 3.0, 1.0
TOPIC = "plant/boiler"
FRESH = 'aoilab_topic_messages_total{fate="fresh"}'


def start_prometheus(
    cleanup: ExitStack, folder: Path, port: int, exporters: list[int]
) -> Prometheus:
    targets = [{"targets": [f"127.0.0.1:{port}" for port in exporters]}]
    settings = {
        "global": {"scrape_interval": "250ms", "evaluation_interval": "250ms"},
        "rule_files": [str(ROOT / "deploy/prometheus/alerts.yml")],
        "scrape_configs": [{"job_name": "aoilab-age", "static_configs": targets}],
    }
    (folder / "prometheus.yml").write_text(json.dumps(settings))
    flags = f"--web.listen-address=127.0.0.1:{port} --config.file=prometheus.yml --storage.tsdb.path=data"
    cleanup.enter_context(
        started("prometheus", *flags.split(), cwd=folder, stderr=subprocess.DEVNULL)
    )
    return Prometheus(port)


def check_outage(prometheus: Prometheus, control: str) -> None:
    def change(setting: str) -> float:
        return float(
            json.loads(output(AOILAB, "channel", "--relay", control, setting, "--json"))["at"]
        )

    began = change("down=true")
    time.sleep(OUTAGE)
    outage = change("down=false") - began
    time.sleep(3)
    # In one query, so that all come from one scrape.
    found = prometheus.series(
        '{__name__=~"aoilab_topic_(age_integral|scored_seconds|late_seconds)"}'
    )
    totals = {one["metric"]["__name__"].split("_")[2]: float(one["value"][1]) for one in found}
    # Between readings the age rises from the delay, and the outage adds one triangle.
    expected = DELAY + PERIOD / 2 + outage**2 / 2 / totals["scored"]
    mean = totals["age"] / totals["scored"]
    print(f"mean age in Prometheus {mean:.4f} s; the delay and the outage give {expected:.4f} s")
    assert math.isclose(mean, expected, rel_tol=0.05)
    assert math.isclose(totals["late"], outage + DELAY - DEADLINE, abs_tol=0.3), totals
    assert prometheus.has(f'ALERTS{{alertname="AoilabTopicStale", topic="{TOPIC}"}}[1m]')
    effect = '{effect="outage"}'
    assert math.isclose(
        prometheus.values(f"aoilab_relay_achieved{effect}")[0], outage, rel_tol=1e-6
    )


def check_dashboard_and_manual(prometheus: Prometheus, ports: dict[str, int]) -> None:
    dashboard = json.loads((ROOT / "deploy/grafana/age.json").read_text())
    for target in (target for panel in dashboard["panels"] for target in panel["targets"]):
        query = target["expr"].replace("$window", "30s").replace("$topic", ".*")
        assert any(map(math.isfinite, prometheus.values(query))), query
    for name, port in ports.items():
        page = fetch(port, "/metrics")
        output("promtool", "check", "metrics", input=page)
        exported = set(re.findall(r"^# TYPE (\w+)", page, re.MULTILINE))
        documented = set(re.findall(r"`(aoilab_\w+)`", (ROOT / f"docs/{name}.md").read_text()))
        assert exported == documented, f"docs/{name}.md differs in {exported ^ documented}"


def check_through_relay(folder: Path) -> None:
    port, front, control, web, age_port, relay_port = free_ports(6)
    with ExitStack() as cleanup:
        prometheus = start_prometheus(cleanup, folder, web, [age_port, relay_port])
        flags = (
            f"--tcp --listen {front} --to {port} --control {control} --metrics-port {relay_port}"
        )
        announced_address(
            cleanup.enter_context(started(AOILAB, "relay", *flags.split(), f"delay={DELAY}s"))
        )
        with broker(folder, port):
            flags = f"--time-field taken --deadline {DEADLINE} --metrics-port {age_port} --json --out live"
            address = f"mqtt://127.0.0.1:{port}/plant/#"
            monitor = cleanup.enter_context(
                started(AOILAB, "age", address, *flags.split(), cwd=folder)
            )
            wait_for("the subscription", lambda: prometheus.has("aoilab_input_connected == 1"))
            with sensor(front, TOPIC):
                wait_for("readings", lambda: prometheus.has(f"{FRESH} > 100"))
                check_outage(prometheus, f"127.0.0.1:{control}")
                check_dashboard_and_manual(prometheus, {"age": age_port, "relay": relay_port})
        wait_for("the loss of the broker", lambda: prometheus.has("aoilab_input_connected == 0"))
        [before] = prometheus.values(FRESH)
        log = folder / "live/messages.csv"
        assert json.loads(output(AOILAB, "age", log, "--json"))["rows"] == before
        with broker(folder, port), sensor(front, TOPIC):
            wait_for(
                "readings from the new broker", lambda: prometheus.has(f"{FRESH} > {before + 20}")
            )
            monitor.terminate()
            live = json.loads(monitor.communicate(timeout=30)[0])
    stored = json.loads(output(AOILAB, "age", log, "--deadline", str(DEADLINE), "--json"))
    assert monitor.returncode == 0 and live["rows"] > before
    assert all(live[key] == stored[key] for key in ["rows", "age", "above_deadline", "held_mse"])
    assert (folder / "live/report.html").exists()
    print(f"all {before:.0f} readings outlast the broker, and the log gives the live result")


def check_credentials_and_tls(folder: Path) -> None:
    [port] = free_ports(1)
    new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1"
    leaf = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:false -addext subjectAltName=IP:127.0.0.1"
    for name, signing in [("ca", ""), ("other", ""), ("broker", leaf), ("client", leaf)]:
        flags = f"{new} {signing} -subj /CN={name} -keyout {name}.key -out {name}.pem"
        output("openssl", *flags.split(), cwd=folder)
    output("mosquitto_passwd", "-c", "-b", "passwords", "lab", "s3cret", cwd=folder)
    settings = "cafile ca.pem\ncertfile broker.pem\nkeyfile broker.key\nrequire_certificate true\npassword_file passwords"

    def measure(password: str, authority: str) -> subprocess.CompletedProcess[str]:
        flags = f"--tls-ca {authority} --tls-cert client.pem --tls-key client.key --time-field taken --duration 2s --json"
        command = [str(AOILAB), "age", f"mqtts://lab@127.0.0.1:{port}/#", *flags.split()]
        variables = os.environ | {"AOILAB_MQTT_PASSWORD": password}
        return subprocess.run(
            command,
            cwd=folder,
            env=variables,
            capture_output=True,
            text=True,
            check=False,
            timeout=30,
        )

    login = f"-u lab -P s3cret --cafile {folder}/ca.pem --cert {folder}/client.pem --key {folder}/client.key"
    with broker(folder, port, settings), sensor(port, TOPIC, *login.split()):
        right, wrong, untrusted = (
            measure("s3cret", "ca.pem"),
            measure("guess", "ca.pem"),
            measure("s3cret", "other.pem"),
        )
    assert right.returncode == 0 and json.loads(right.stdout)["rows"] > 10, right
    assert wrong.returncode == 2 and "refuses the login" in wrong.stderr, wrong
    assert untrusted.returncode == 1 and "--tls-ca" in untrusted.stderr, untrusted
    print("TLS with a client's certificate and a password works, and wrong ones are named")


def main() -> None:
    output("promtool", "check", "config", ROOT / "deploy/prometheus/age.yml")
    for check in [check_through_relay, check_credentials_and_tls]:
        with tempfile.TemporaryDirectory() as folder:
            check(Path(folder))


if __name__ == "__main__":
    main()
