"""Just enough of Kubernetes' API, on loopback, for kubectl to wait for one Job."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

VERSION = {"groupVersion": "batch/v1", "version": "v1"}
JOBS = {"name": "jobs", "singularName": "job", "kind": "Job", "namespaced": True, "verbs": ["get"]}
DISCOVERY = {
    "/api": {"versions": []},
    "/apis": {"groups": [{"name": "batch", "versions": [VERSION], "preferredVersion": VERSION}]},
    "/apis/batch/v1": {"groupVersion": "batch/v1", "resources": [JOBS]},
}


class JobApi(ThreadingHTTPServer):
    def __init__(self, name: str) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.name = name
        self.conditions: list[str] = []
        self.watched, self.ended = threading.Event(), threading.Event()
        self.asked: set[tuple[str, str]] = set()
        """Each request for Jobs, as the verb and the name that a Role would have to allow."""

    def end(self, *conditions: str) -> None:
        self.conditions = list(conditions)
        self.ended.set()

    def job(self) -> Any:
        conditions = [{"type": each, "status": "True"} for each in self.conditions]
        version = str(1 + len(conditions))
        return {
            "apiVersion": "batch/v1",
            "kind": "Job",
            "metadata": {"name": self.name, "namespace": "default", "resourceVersion": version},
            "status": {"conditions": conditions} if conditions else {"active": 1},
        }

    def write_kubeconfig(self, file: Path) -> None:
        cluster = {"name": "own", "cluster": {"server": f"http://127.0.0.1:{self.server_port}"}}
        context = {"name": "own", "context": {"cluster": "own"}}
        settings = {"clusters": [cluster], "contexts": [context], "current-context": "own"}
        file.write_text(json.dumps(settings))


class Handler(BaseHTTPRequestHandler):
    server: JobApi

    def do_GET(self) -> None:
        api, address = self.server, urlsplit(self.path)
        query = {key: value for key, [value] in parse_qs(address.query).items()}
        selected = query.get("fieldSelector", "").removeprefix("metadata.name=")
        if address.path in DISCOVERY:
            self.begin(DISCOVERY[address.path])
        elif address.path.endswith(f"/jobs/{api.name}"):
            api.asked.add(("get", api.name))
            self.begin(api.job())
        elif not address.path.endswith("/jobs") or "sendInitialEvents" in query:
            self.send_error(404)
        elif "watch" in query:
            api.asked.add(("watch", selected))
            self.begin({"type": "MODIFIED", "object": api.job()})
            api.watched.set()
            api.ended.wait()
            self.write({"type": "MODIFIED", "object": api.job()})
        else:
            api.asked.add(("list", selected))
            listing = {"apiVersion": "batch/v1", "kind": "JobList", "items": [api.job()]}
            self.begin(listing | {"metadata": {"resourceVersion": "1"}})

    def begin(self, document: Any) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.write(document)

    def write(self, document: Any) -> None:
        self.wfile.write(json.dumps(document).encode() + b"\n")

    def log_message(self, *_: Any) -> None:
        pass


@contextmanager
def running_job(name: str) -> Iterator[JobApi]:
    with JobApi(name) as api:
        threading.Thread(target=api.serve_forever, daemon=True).start()
        try:
            yield api
        finally:
            api.ended.set()
            api.shutdown()
