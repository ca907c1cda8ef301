#!/usr/bin/env python3
"""Renders and validates deploy/kubernetes, and runs the sweep Jobs' own command lines.

Needs kubectl, and kubernetes-validate and PyYAML from PyPI. No cluster is used.
"""

import os
import tempfile
from pathlib import Path
from typing import Any

import yaml
from support.processes import AOILAB, ROOT, output, started

OLDEST_VERSION = "1.31"
WORKLOADS = ("Deployment", "Job")
SUBCOMMANDS = {"sender": "sender", "proxy": "channel-proxy", "receiver": "receiver"}

Objects = dict[tuple[str, str], Any]


def render(name: str, scratch: Path) -> Objects:
    text = output("kubectl", "kustomize", ROOT / "deploy/kubernetes" / name)
    file = scratch / f"{name}.yaml"
    file.write_text(text)
    objects = {(each["kind"], each["metadata"]["name"]): each for each in yaml.safe_load_all(text)}
    for version in ([], ["-k", OLDEST_VERSION]):
        verdicts = output("kubernetes-validate", "--strict", *version, file).splitlines()
        # An unknown kind is only a warning, so count what passed.
        assert sum(line.startswith("INFO") for line in verdicts) == len(objects), verdicts
    check_references(objects)
    print(f"{name}: {len(objects)} objects are valid")
    return objects


def check_references(objects: Objects) -> None:
    """Schemas cannot tell whether a name leads anywhere."""
    pods = {key: each["spec"]["template"] for key, each in objects.items() if key[0] in WORKLOADS}
    for pod in pods.values():
        for volume in pod["spec"].get("volumes", []):
            if "configMap" in volume:
                assert ("ConfigMap", volume["configMap"]["name"]) in objects, volume
            if claim := volume.get("persistentVolumeClaim"):
                assert ("PersistentVolumeClaim", claim["claimName"]) in objects, volume
    for (kind, name), service in objects.items():
        if kind == "Service":
            wanted = service["spec"]["selector"].items()
            chosen = [
                key for key, pod in pods.items() if wanted <= pod["metadata"]["labels"].items()
            ]
            assert chosen == [("Deployment", name)], (name, chosen)


def container(workload: Any) -> Any:
    [only] = workload["spec"]["template"]["spec"]["containers"]
    return only


def check_testbed(objects: Objects) -> None:
    for name, subcommand in {**SUBCOMMANDS, "orchestrator": "run"}.items():
        own = container(objects["Deployment", name])
        assert own["args"][0] == subcommand and "cpu" not in own["resources"].get("limits", {})
        # Flags are read in order, so an unknown one is refused before --help is reached.
        output(AOILAB, *own["args"], "--help")
        if name in SUBCOMMANDS:
            for probe in ("readinessProbe", "livenessProbe"):
                assert f"--listen=0.0.0.0:{own[probe]['grpc']['port']}" in own["args"]


def command(job: Any, objects: Objects, root: Path) -> list[str]:
    """The Job's arguments, with its volumes as folders under `root`."""
    arguments = container(job)["args"]
    volumes = {volume["name"]: volume for volume in job["spec"]["template"]["spec"]["volumes"]}
    for mount in container(job)["volumeMounts"]:
        path, volume = mount["mountPath"], volumes[mount["name"]]
        folder = root / path.lstrip("/")
        folder.mkdir(parents=True, exist_ok=True)
        if "configMap" in volume:
            for name, text in objects["ConfigMap", volume["configMap"]["name"]]["data"].items():
                (folder / name).write_text(text)
        arguments = [argument.replace(f"{path}/", f"{folder}/") for argument in arguments]
    return [str(AOILAB), *arguments]


def check_sweep(objects: Objects, scratch: Path) -> None:
    job, split, whole = objects["Job", "sweep-shards"], scratch / "split", scratch / "whole"
    assert job["spec"]["completionMode"] == "Indexed"
    with started(*command(objects["Job", "sweep-merge"], objects, split)) as merge:
        for index in range(job["spec"]["completions"]):
            assert merge.poll() is None, "the merge did not wait for the shards"
            environment = os.environ | {"JOB_COMPLETION_INDEX": str(index)}
            output(*command(job, objects, split), env=environment)
        assert merge.wait(timeout=30) == 0
    output(*(part for part in command(job, objects, whole) if "--job-shards" not in part))
    [merged], [unsplit] = split.glob("results/*/sweep.csv"), whole.glob("results/*/sweep.csv")
    assert merged.read_text() == unsplit.read_text()
    print(f"{job['spec']['completions']} shards merge into the table of the unsplit sweep")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        check_testbed(render("testbed", scratch))
        render("monitoring", scratch)
        check_sweep(render("sweep", scratch), scratch)


if __name__ == "__main__":
    main()
