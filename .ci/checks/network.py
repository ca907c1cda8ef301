#!/usr/bin/env python3
"""The four schemes, over UDP and TCP, across a link that really delays each packet by 20 ms.

The bounds leave room for a busy host; bench/network.py has the tight ones.
"""

from support.far_sender import DELAY_MS, SCHEMES, TRANSPORTS, far_sender, modelled
from support.processes import AOILAB

RUN = "duration=200 warmup=30 protocol.waiting=zero"


def main() -> None:
    with far_sender(AOILAB) as run:
        for name, scheme in SCHEMES.items():
            for transport in TRANSPORTS:
                live = run(f"{RUN} {scheme} live.transport={transport}")
                counts, network = live["counts"], live["network"]
                delay_ms = network["legs"]["sender_to_proxy"]["delay_us"]["mean"] / 1000
                assert live["status"] == "complete" and network["mode"] == "measure", live
                assert DELAY_MS - 2 < delay_ms < DELAY_MS + 10, network
                # The protocol is the scenario's: waits end with an answer, and words arrive whole.
                assert counts["timeouts"] <= 10 + counts["attempts"] / 4, counts
                assert counts["cut_frames"] <= 2 + counts["timeouts"], counts
                model = modelled(AOILAB, f"{RUN} {scheme}", delay_ms)
                ages = [each["age"]["mean"] for each in [live, network["twin"], model]]
                print(f"{name} over {transport}: live, second twin and model have the ages {ages}")
                assert all(abs(age / ages[2] - 1) < 0.15 for age in ages)


if __name__ == "__main__":
    main()
