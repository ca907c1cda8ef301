"""Asking a Prometheus on loopback."""

import json
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener


def fetch(port: int, path: str) -> str:
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}{path}", timeout=10) as reply:
        return str(reply.read().decode())


@dataclass(frozen=True)
class Prometheus:
    port: int

    def series(self, query: str) -> list[Any]:
        reply = fetch(self.port, "/api/v1/query?" + urlencode({"query": query}))
        return list(json.loads(reply)["data"]["result"])

    def values(self, query: str) -> list[float]:
        return [float(series["value"][1]) for series in self.series(query)]

    def has(self, query: str) -> bool:
        """False too while it starts."""
        try:
            return bool(self.series(query))
        except OSError:
            return False
