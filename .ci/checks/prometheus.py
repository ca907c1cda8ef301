#!/usr/bin/env python3
"""A real Prometheus scrapes a local run, and its time averages are those of the summary."""

import json
import math
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from support.processes import AOILAB, ROOT, TRACKING, free_ports, output, started, wait_for
from support.promql import Prometheus, fetch

ROLES = ["orchestrator", "sender", "proxy", "receiver"]
COUNTERS = {"samples": "samples", "attempts": "attempts", "bits": "channel_uses", "flips": "flips"}


def check_endpoints(ports: range) -> None:
    manual = (ROOT / "docs/metrics.md").read_text()
    exported = set()
    for role, port in zip(ROLES, ports, strict=True):
        page = fetch(port, "/metrics")
        assert f'aoilab_running{{role="{role}"}} 0' in page, page
        output("promtool", "check", "metrics", input=page)
        exported |= set(re.findall(r"^# TYPE (\w+)", page, re.MULTILINE))
    documented = set(re.findall(r"`(aoilab_\w+)`", manual))
    assert exported == documented, f"docs/metrics.md differs in {exported ^ documented}"
    print(f"promtool finds nothing wrong with {len(exported)} metrics, all documented")


def check_averages(prometheus: Prometheus, summary: Any) -> None:
    for key, integral in [("age", "aoilab_age_integral"), ("mse", "aoilab_squared_error_integral")]:
        mean = summary[key]["mean"]
        [whole] = prometheus.values(f"{integral} / aoilab_scored_time")
        [window] = prometheus.values(f"rate({integral}[5m]) / rate(aoilab_scored_time[5m])")
        print(f"{key}: summary {mean:.9f}, totals {whole:.9f}, rates {window:.9f}")
        assert math.isclose(whole, mean, rel_tol=1e-9) and math.isclose(window, mean, rel_tol=1e-9)
    for key, name in COUNTERS.items():
        assert prometheus.values(f"aoilab_{name}_total") == [summary["counts"][key]], key


def check_scraped_run(folder: Path) -> None:
    ports = free_ports(1 + len(ROLES))
    prometheus, exporters = Prometheus(ports[0]), ports[1:]
    targets = [{"targets": [f"127.0.0.1:{port}" for port in exporters]}]
    job = {"job_name": "aoilab", "scrape_interval": "250ms", "static_configs": targets}
    (folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    listen = f"--web.listen-address=127.0.0.1:{prometheus.port}"
    files = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    with started("prometheus", listen, *files, cwd=folder, stderr=subprocess.DEVNULL):
        wait_for("Prometheus to scrape", lambda: prometheus.has("up"))
        # A scrape falls in the warm-up, so that the rates cover all of the scored time.
        flags = f"--set duration=300 --set warmup=75 --set flows=2 --metrics-port {exporters[0]}"
        with started(
            AOILAB, "run", TRACKING, *flags.split(), "--metrics-linger=60", "--out=run", cwd=folder
        ):
            ended = 'aoilab_runs_total{status="complete"} == 1'
            idle = f"count(aoilab_running == 0) == {len(ROLES)}"
            wait_for("the run to end", lambda: prometheus.has(f"{ended} and on() {idle}"))
            check_endpoints(exporters)
            check_averages(prometheus, json.loads((folder / "run/summary.json").read_text()))


def main() -> None:
    output("promtool", "check", "config", ROOT / "deploy/prometheus/prometheus.yml")
    output("promtool", "test", "rules", ROOT / "deploy/prometheus/alerts.test.yml")
    with tempfile.TemporaryDirectory() as folder:
        check_scraped_run(Path(folder))


if __name__ == "__main__":
    main()
