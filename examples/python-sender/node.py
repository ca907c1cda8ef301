"""The control plane: serves one run after another to an orchestrator."""

import asyncio
import hmac
import signal
import sys
import time
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from typing import Any

import grpc
from link import KNOWN_BITS, Link
from wire import AUTHORIZATION, TOKEN, control, data

Policy = Callable[[Link], Coroutine[None, None, None]]

REPORT_EVERY_SECONDS = 0.1
SILENCE_SECONDS = 3
CONNECT_SECONDS = 2


class Refusal(Exception):
    """The scenario is not one that this sender can play."""


def objection(configure: Any) -> str | None:
    link = configure.link
    needs = {
        "to be given as --sender": configure.role == data.ROLE_SENDER,
        "flows = 1": link.flows == 1,
        'live.transport = "udp"': not link.tcp,
        'a scheme with feedback, such as protocol.scheme = "iir"': link.feedback,
        "a quantizer that is not wrapped": link.boundaries,
        f"a word of under {KNOWN_BITS} bits": link.word_bits < KNOWN_BITS,
    }
    return next((f"this sender needs {need}" for need, met in needs.items() if not met), None)


class Run:
    def __init__(self, call: Any, policy: Policy) -> None:
        self.call, self.policy = call, policy
        self.playing: asyncio.Task[None] | None = None
        self.finished = False

    async def next_command(self) -> Any:
        async with asyncio.timeout(SILENCE_SECONDS):
            return await self.call.read()

    async def obey(self, tasks: asyncio.TaskGroup, cleanup: AsyncExitStack) -> None:
        while (command := await self.next_command()) is not grpc.aio.EOF:
            match command.WhichOneof("kind"):
                case "configure":
                    if problem := objection(command.configure):
                        raise Refusal(problem)
                    link = Link(command.configure)
                    await self.call.write(control.Event(ready={"own_policy": True}))
                case "connect":
                    async with asyncio.timeout(CONNECT_SECONDS):
                        await link.connect(command.connect, cleanup)
                    await self.call.write(control.Event(connected={}))
                case "timeline":
                    if link.timeline is None:
                        self.playing = tasks.create_task(self.play(link, tasks))
                    link.timeline = command.timeline
                case "finish":
                    self.finished = True
                case None if self.playing is None:
                    # Until reports flow, answering each heartbeat serves as ours.
                    await self.call.write(control.Event())
        self.finished = True

    async def play(self, link: Link, tasks: asyncio.TaskGroup) -> None:
        await asyncio.sleep(link.seconds_until(0))
        sending = tasks.create_task(self.policy(link))
        end, last = link.settings.duration, False
        while not last:
            await asyncio.sleep(min(REPORT_EVERY_SECONDS, link.seconds_until(end)))
            now = link.now()
            if last := self.finished or now >= end:
                sending.cancel()
            report = control.Report(
                until=now, last=last, counts={"samples": link.samples}, lateness_ns=link.lateness_ns
            )
            link.lateness_ns.clear()
            await self.call.write(control.Event(report=report))


class Node:
    def __init__(self, policy: Policy) -> None:
        self.policy, self.busy = policy, asyncio.Lock()

    async def run(self, _: object, call: Any) -> None:
        await check_token(call)
        if self.busy.locked():
            await call.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "it is busy with another run")
        try:
            async with self.busy, AsyncExitStack() as cleanup, asyncio.TaskGroup() as tasks:
                await Run(call, self.policy).obey(tasks, cleanup)
        except ExceptionGroup as failures:
            cause = failures.exceptions[0]
            refused = isinstance(cause, Refusal)
            code = grpc.StatusCode.INVALID_ARGUMENT if refused else grpc.StatusCode.ABORTED
            await call.abort(code, str(cause) if refused else repr(cause))

    async def read_clock(self, _: object, call: Any) -> Any:
        await check_token(call)
        return control.ClockReading(nanoseconds=time.monotonic_ns())


async def check_token(call: Any) -> None:
    given = dict(call.invocation_metadata()).get("authorization", "")
    if TOKEN and not hmac.compare_digest(given.encode(), AUTHORIZATION.encode()):
        await call.abort(grpc.StatusCode.UNAUTHENTICATED, "the token is missing or wrong")


async def serve(address: str, policy: Policy) -> None:
    """Until SIGINT or SIGTERM."""
    host = address.rpartition(":")[0]
    if not TOKEN and host not in ("127.0.0.1", "localhost", "[::1]"):
        sys.exit(f"--listen {address}: listen on 127.0.0.1:PORT, or set AOILAB_TOKEN")
    server = grpc.aio.server(options=[("grpc.so_reuseport", 0)])
    node = Node(policy)
    methods = {
        "Run": grpc.stream_stream_rpc_method_handler(
            node.run, control.Command.FromString, control.Event.SerializeToString
        ),
        "ReadClock": grpc.unary_unary_rpc_method_handler(
            node.read_clock, response_serializer=control.ClockReading.SerializeToString
        ),
    }
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler("aoilab.v1.Node", methods)]
    )
    port = server.add_insecure_port(address)
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    await server.start()
    print(f"listening on {host}:{port}", flush=True)
    await stop.wait()
    await server.stop(grace=None)
