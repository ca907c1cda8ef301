#!/usr/bin/env python3
"""Renders and validates deploy/kubernetes, and runs the sweep Jobs' own command lines.

Needs kubectl, and kubernetes-validate and PyYAML from PyPI, and root, to run as the pods' users.
No cluster is used.
"""

import os
import shutil
import subprocess
import tempfile
import time
from itertools import product
from pathlib import Path
from typing import Any

import yaml
from support.job_api import running_job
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
    for template in pods.values():
        for volume in template["spec"].get("volumes", []):
            if "configMap" in volume:
                assert ("ConfigMap", volume["configMap"]["name"]) in objects, volume
            if claim := volume.get("persistentVolumeClaim"):
                assert ("PersistentVolumeClaim", claim["claimName"]) in objects, volume
    for (kind, name), service in objects.items():
        if kind == "Service":
            wanted = service["spec"]["selector"].items()
            chosen = [
                key for key, each in pods.items() if wanted <= each["metadata"]["labels"].items()
            ]
            assert chosen == [("Deployment", name)], (name, chosen)


def container(workload: Any) -> Any:
    [only] = pod(workload)["containers"]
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


def pod(workload: Any) -> Any:
    return workload["spec"]["template"]["spec"]


def check_pulls(objects: Objects) -> None:
    for workload in (each for (kind, _), each in objects.items() if kind in WORKLOADS):
        for each in [container(workload), *pod(workload).get("initContainers", [])]:
            if "aoilab" in each["image"]:
                assert each["image"] == container(workload)["image"], each
                assert each["imagePullPolicy"] == "Always", each


def command(job: Any, own: Any, objects: Objects, root: Path) -> list[str]:
    """A container's command line, as its user, with its volumes as root's folders under `root`."""
    arguments = own.get("command", [str(root.parent / "aoilab")]) + own.get("args", [])
    volumes = {volume["name"]: volume for volume in pod(job)["volumes"]}
    for mount in own["volumeMounts"]:
        path, volume = mount["mountPath"], volumes[mount["name"]]
        folder = root / path.lstrip("/")
        folder.mkdir(parents=True, exist_ok=True)
        if "configMap" in volume:
            for name, text in objects["ConfigMap", volume["configMap"]["name"]]["data"].items():
                (folder / name).write_text(text)
        arguments = [argument.replace(f"{path}/", f"{folder}/") for argument in arguments]
    security = pod(job)["securityContext"] | own["securityContext"]
    kept = "".join(f",+{name.lower()}" for name in security["capabilities"].get("add", []))
    user = [f"--reuid={security['runAsUser']}", f"--regid={security['fsGroup']}", "--clear-groups"]
    return ["setpriv", *user, f"--bounding-set=-all{kept}", *arguments]


def run_shard(objects: Objects, root: Path, index: int | None) -> None:
    """With no index, runs the whole sweep."""
    job = objects["Job", "sweep-shards"]
    environment = os.environ | ({} if index is None else {"JOB_COMPLETION_INDEX": str(index)})
    for own in [*pod(job)["initContainers"], container(job)]:
        parts = command(job, own, objects, root)
        kept = (part for part in parts if index is not None or "--job-shards" not in part)
        output(*kept, env=environment)


def check_merge_starts_at(objects: Objects, scratch: Path, *conditions: str) -> None:
    merge = pod(objects["Job", "sweep-merge"])
    [waiter], kubeconfig = merge["initContainers"], scratch / "kubeconfig"
    kubectl = ["kubectl", f"--kubeconfig={kubeconfig}", f"--cache-dir={scratch / 'cache'}"]
    with running_job("sweep-shards") as api:
        api.write_kubeconfig(kubeconfig)
        with started(*kubectl, *waiter["args"]) as waiting:
            assert api.watched.wait(30), "kubectl did not watch the Job"
            time.sleep(0.5)
            assert waiting.poll() is None, "the merge did not wait for the shards"
            api.end(*conditions)
            assert waiting.wait(timeout=30) == 0
    binding = objects["RoleBinding", "sweep-merge"]
    assert binding["subjects"][0]["name"] == merge["serviceAccountName"]
    [rule] = objects["Role", binding["roleRef"]["name"]]["rules"]
    assert api.asked <= set(product(rule["verbs"], rule["resourceNames"])), api.asked


def check_sweep(objects: Objects, scratch: Path) -> None:
    job, split, whole = objects["Job", "sweep-shards"], scratch / "split", scratch / "whole"
    assert job["spec"]["completionMode"] == "Indexed"
    check_merge_starts_at(objects, scratch, "SuccessCriteriaMet", "Complete")
    check_merge_starts_at(objects, scratch, "FailureTarget", "Failed")
    # Where the pods' user can reach it.
    scratch.chmod(0o755)
    shutil.copy(AOILAB, scratch / "aoilab")
    merging, count = objects["Job", "sweep-merge"], job["spec"]["completions"]
    merge = command(merging, container(merging), objects, split)
    [patience] = (part for part in merge if part.startswith("--wait="))
    assert int(patience.removeprefix("--wait=")) <= 300
    for index in range(count - 1):
        run_shard(objects, split, index)
    impatient = [part for part in merge if part != patience]
    early = subprocess.run(impatient, capture_output=True, text=True, check=False)
    assert f"shard {count}/{count} is missing" in early.stderr, early
    rules = merging["spec"]["podFailurePolicy"]["rules"]
    [final] = (rule["onExitCodes"]["values"] for rule in rules if rule["action"] == "FailJob")
    assert early.returncode in final, "the merge would be tried again"
    run_shard(objects, split, count - 1)
    output(*merge)
    run_shard(objects, whole, None)
    [merged], [unsplit] = split.glob("results/*/sweep.csv"), whole.glob("results/*/sweep.csv")
    assert merged.read_text() == unsplit.read_text()
    print(f"{count} shards, on a volume that was root's, merge into the table of the unsplit sweep")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        testbed, sweep = render("testbed", scratch), render("sweep", scratch)
        render("monitoring", scratch)
        check_pulls(testbed | sweep)
        check_testbed(testbed)
        check_sweep(sweep, scratch)


if __name__ == "__main__":
    main()
