"""`send HOST:PORT SECONDS` floods an address, and `count HOST:PORT` prints the rate that arrives."""

import socket
import sys
import time
from contextlib import suppress

QUIET_SECONDS = 0.3


def send(sock: socket.socket, seconds: float) -> None:
    payload, end = bytes(64), time.monotonic() + seconds
    while time.monotonic() < end:
        for _ in range(100):
            sock.send(payload)


def count(sock: socket.socket) -> float:
    """Packets a second, from the first to the last."""
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    print("listening on its address", flush=True)
    sock.recv(64)
    sock.settimeout(QUIET_SECONDS)
    packets, first = 0, time.monotonic()
    with suppress(TimeoutError):
        while sock.recv(64):
            packets += 1
    return packets / (time.monotonic() - QUIET_SECONDS - first)


def main() -> None:
    host, port = sys.argv[2].split(":")
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        if sys.argv[1] == "send":
            sock.connect((host, int(port)))
            send(sock, float(sys.argv[3]))
        else:
            sock.bind((host, int(port)))
            print(count(sock))


if __name__ == "__main__":
    main()
