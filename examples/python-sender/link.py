"""The data plane of one run: model time, samples, and words to the proxy over UDP."""

import asyncio
import time
from bisect import bisect_left
from contextlib import AsyncExitStack, suppress
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from wire import AUTHORIZATION, control, data, services

KNOWN_BITS = 64  # of each word, in Link.words
GREET_EVERY_SECONDS = 0.1


class Link(asyncio.DatagramProtocol):
    """All times are in ticks."""

    def __init__(self, configure: Any) -> None:
        self.key, self.settings = configure.key, configure.link
        self.timeline: Any = None
        self.proxy: Any = None
        self.samples = self.acknowledged_at = 0
        self.lateness_ns: list[int] = []
        self.greeted, self.acknowledged = asyncio.Event(), asyncio.Event()

    def now(self) -> int:
        passed = time.monotonic_ns() - self.timeline.reading
        return int(self.timeline.time + passed * self.timeline.ticks_per_nanosecond)

    def seconds_until(self, due: int) -> float:
        return float((due - self.now()) / self.timeline.ticks_per_nanosecond / 1e9)

    async def sleep_until(self, due: int) -> None:
        await asyncio.sleep(self.seconds_until(due))
        self.lateness_ns.append(max(0, int(-1e9 * self.seconds_until(due))))

    async def connect(self, connect: Any, cleanup: AsyncExitStack) -> None:
        channel = grpc.aio.insecure_channel(connect.proxy_control)
        self.proxy = services.NodeStub(await cleanup.enter_async_context(channel))
        host, port = connect.proxy_data.rsplit(":", 1)
        self.socket, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: self, remote_addr=(host.strip("[]"), int(port))
        )
        cleanup.callback(self.socket.close)
        while not self.greeted.is_set():
            self.socket.sendto(data.Packet(key=self.key, hello="ROLE_SENDER").SerializeToString())
            await asyncio.sleep(GREET_EVERY_SECONDS)
        await channel.channel_ready()

    async def read_signal(self) -> Any:
        metadata = [("authorization", AUTHORIZATION)]
        return await self.proxy.ReadSignal(control.ReadSignalRequest(), metadata=metadata)

    async def transmit(self, sample: Any) -> bool:
        """Sends a word, then streams further bits until the ACK. False if none came."""
        self.samples += 1
        self.acknowledged.clear()
        index = bisect_left(self.settings.boundaries, sample.value)
        word, length = self.settings.words[index], self.settings.word_bits
        both = {
            "sampled_at": sample.time,
            "genie": data.Genie(index=index) if self.settings.genie else None,
            "lag": data.Lag(sender_timer=max(0, self.now() - sample.time)),
        }
        head = data.Fragment(count=length, bits=word % 2**length, **both)
        tail = data.Fragment(
            first=length, count=KNOWN_BITS - length, bits=word >> length, stream=True, **both
        )
        self.send(data.Frame(fragment=head), data.Frame(fragment=tail))
        patience = self.seconds_until(self.now() + 2 * KNOWN_BITS * self.settings.bit_time)
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                await self.acknowledged.wait()
                await asyncio.sleep(self.seconds_until(self.acknowledged_at))
        self.send(data.Frame(stop=data.Stop()))
        return self.acknowledged.is_set()

    def send(self, *frames: Any) -> None:
        for frame in frames:
            frame.message = self.samples
        packet = data.Packet(key=self.key, sent_at=self.now(), frames=frames)
        self.socket.sendto(packet.SerializeToString())

    def datagram_received(self, datagram: bytes, _: object) -> None:
        try:
            packet = data.Packet.FromString(datagram)
        except DecodeError:
            return
        if packet.key != self.key:
            return
        if packet.hello:
            self.greeted.set()
        for frame in packet.frames:
            answer = frame.feedback
            if answer.ack and frame.message == self.samples:
                self.acknowledged_at = packet.sent_at - answer.before_sent + answer.early
                self.acknowledged.set()
