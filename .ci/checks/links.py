#!/usr/bin/env python3
"""Real logs of a 5G link give their published ages, and so do their replays."""

import json
import math
import os
import socket
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from support.documents import answer
from support.processes import AOILAB, TRACKING, announced_address, output, started

LINKS = Path(os.environ.get("AOILAB_SHARED", "../shared")).resolve() / "links"
# The first seconds of this log hold its three silences.
REPLAYED, REPLAYED_SECONDS = "5g_arterial.txt", 16


def age_of(log: Path) -> Any:
    return json.loads(output(AOILAB, "age", log, "--json"))


def check_published_values() -> None:
    rows = [line.split("|") for line in (LINKS / "README.md").read_text().splitlines()]
    published = [row for row in rows if len(row) > 6 and ".txt" in row[1]]
    assert len(published) >= 2, "the table of logs was not found"
    for _, name, _, count, delay, age, highest, *_ in published:
        result = age_of(LINKS / name.strip(" `"))
        found = [result["rows"], result["delay"]["mean"], result["age"]["mean"]]
        for own, theirs in zip(
            [*found, result["max_peak_age"]], [count, delay, age, highest], strict=True
        ):
            assert math.isclose(own, float(theirs), abs_tol=1e-6), (name, own, theirs)
        print(f"{name.strip()}: mean age {result['age']['mean']:.6f} s, as published")


def check_simulated_replay(log: Path) -> None:
    own = age_of(log)
    link = (
        f"channel.trace={log} protocol.waiting=trace protocol.scheme=fr channel.bit_time=1e-6 "
        f"channel.crossover=0 receiver.processing_time=0 warmup=0 duration={own['scored_time']}"
    )
    replayed = answer("simulate", TRACKING, link)["age"]["mean"]
    print(f"{log.name}: mean age {replayed:.4f} s when replayed in virtual time")
    assert math.isclose(own["age"]["mean"], replayed, rel_tol=0.01)


def replay(log: Path, offsets: list[float]) -> list[tuple[int, int]]:
    """Sends a datagram through the relay at each offset, and gives each one's two times."""
    with (
        socket.socket(type=socket.SOCK_DGRAM) as server,
        socket.socket(type=socket.SOCK_DGRAM) as client,
    ):
        server.bind(("127.0.0.1", 0))
        server.settimeout(REPLAYED_SECONDS)
        with started(
            AOILAB, "relay", "--to", f"127.0.0.1:{server.getsockname()[1]}", "--trace", log
        ) as relay:
            client.connect(("127.0.0.1", int(announced_address(relay).split(":")[1])))

            def send() -> None:
                start = time.monotonic()
                for offset in offsets:
                    time.sleep(max(0.0, start + offset - time.monotonic()))
                    client.send(str(time.monotonic_ns()).encode())
                # The log's last row does not end its last delay.
                time.sleep(0.5)
                server.sendto(b"0", server.getsockname())

            threading.Thread(target=send, daemon=True).start()
            return [(sent, time.monotonic_ns()) for sent in iter(lambda: int(server.recv(99)), 0)]


def check_replay(folder: Path) -> None:
    header, *rows = (LINKS / REPLAYED).read_text().splitlines()
    offsets = [(int(row.split()[0]) - int(rows[0].split()[0])) / 1000 for row in rows]
    offsets = [offset for offset in offsets if offset < REPLAYED_SECONDS]
    (folder / "own.txt").write_text("\n".join([header, *rows[: len(offsets)]]))
    lines = [f"{sent},{received}" for sent, received in replay(LINKS / REPLAYED, offsets)]
    (folder / "replayed.csv").write_text("\n".join(["sent_ns,received_ns", *lines]))
    own, replayed = (age_of(folder / name)["age"]["mean"] for name in ["own.txt", "replayed.csv"])
    print(
        f"its first {REPLAYED_SECONDS} s: mean age {own:.4f} s, and {replayed:.4f} s through the relay"
    )
    assert math.isclose(own, replayed, rel_tol=0.01)


def main() -> None:
    check_published_values()
    for name in ["5g_arterial.txt", "5g_rural.txt"]:
        check_simulated_replay(LINKS / name)
    with tempfile.TemporaryDirectory() as folder:
        check_replay(Path(folder))


if __name__ == "__main__":
    main()
