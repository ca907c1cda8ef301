"""A real broker on loopback, and a real client that publishes stamped readings."""

import itertools
import json
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .processes import started, wait_for

PERIOD = 0.02


def is_open(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def broker(folder: Path, port: int, settings: str = "allow_anonymous true") -> Iterator[None]:
    """It ends by SIGKILL."""
    # Started by root, it would otherwise become a user that cannot read the folder.
    text = f"user root\nset_tcp_nodelay true\nlistener {port} 127.0.0.1\n{settings}\n"
    (folder / "mosquitto.conf").write_text(text)
    with started(
        "/usr/sbin/mosquitto", "-c", "mosquitto.conf", cwd=folder, stderr=subprocess.DEVNULL
    ):
        wait_for("mosquitto", lambda: is_open(port))
        yield


@contextmanager
def sensor(port: int, topic: str, *flags: str | Path) -> Iterator[None]:
    """Publishes a reading every `PERIOD`."""
    command = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(port), "-t", topic, "-l", "--nodelay"]
    stop = threading.Event()
    with started(*command, *flags, stdin=subprocess.PIPE) as client:

        def publish() -> None:
            start = time.monotonic()
            for number in itertools.count(1):
                if stop.wait(max(0.0, start + number * PERIOD - time.monotonic())):
                    return
                reading = {"taken": time.time(), "seq": number, "value": number % 7}
                print(json.dumps(reading), file=client.stdin, flush=True)

        thread = threading.Thread(target=publish)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
