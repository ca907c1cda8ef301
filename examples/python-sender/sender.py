#!/usr/bin/env python3
"""A sender with a policy of its own: it sends only once the signal has moved by a step.

aoilab's policies look at the age alone. docs/protocol.md shows how to run this one.
"""

import argparse
import asyncio
from functools import partial

from link import Link
from node import serve


async def send_on_change(link: Link, step: float) -> None:
    delivered = float("inf")
    while True:
        sample = await link.read_signal()
        if abs(sample.value - delivered) < step:
            await link.sleep_until(link.now() + link.settings.bit_time)
        elif await link.transmit(sample):
            delivered = sample.value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--listen", default="127.0.0.1:7001", metavar="HOST:PORT")
    parser.add_argument("--step", type=float, default=0.7, help="in the signal's units")
    options = parser.parse_args()
    if not 0 <= options.step < float("inf"):
        parser.error("--step: give a number from 0")
    asyncio.run(serve(options.listen, partial(send_on_change, step=options.step)))


if __name__ == "__main__":
    main()
