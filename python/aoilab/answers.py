"""The three ways to answer a scenario, and sweeps of them."""

import json
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

from . import _native
from .parts import Estimator, Policy, Scheduler, makers
from .results import Result
from .scenarios import Scenario, Settings, Signal, plain, request, write_signal

Folder = str | os.PathLike[str]
MAX_REPETITIONS = 100


class Parts(TypedDict, total=False):
    policy: Callable[[], Policy] | None
    scheduler: Callable[[], Scheduler] | None
    estimator: Callable[[], Estimator] | None


def answer(
    command: str,
    scenario: Scenario,
    settings: Settings | None,
    parts: Parts,
    signal: "Signal | None",
    out: Folder | None,
    **options: Any,
) -> Result:
    scratch = tempfile.TemporaryDirectory(prefix="aoilab-")
    try:
        folder = Path(scratch.name, "result") if out is None else Path(out)
        recording = None if signal is None else write_signal(signal, Path(scratch.name))
        asked = request(scenario, settings, recording, out=str(folder), **options)
        document, text, held = _native.answer(command, asked, makers(**parts))
    except BaseException:
        scratch.cleanup()
        raise
    return Result(json.loads(document), text, folder, scratch, held)


def theory(
    scenario: Scenario,
    settings: Settings | None = None,
    *,
    out: Folder | None = None,
    force: bool = False,
) -> Result:
    """The long-run values by formula; `None` in the summary where there is no formula.

    `scenario` is the path of a TOML file or a dict of its keys, and `settings` changes some, as in
    `{"channel.loss": 0.2}`. With `out` the result is stored in that folder, and with `force` it
    replaces one that is there. Bad input raises `ValueError`.
    """
    return answer("theory", scenario, settings, {}, None, out, force=force)


def simulate(
    scenario: Scenario,
    settings: Settings | None = None,
    *,
    policy: Callable[[], Policy] | None = None,
    scheduler: Callable[[], Scheduler] | None = None,
    estimator: Callable[[], Estimator] | None = None,
    signal: "Signal | None" = None,
    out: Folder | None = None,
    force: bool = False,
    progress: bool = True,
) -> Result:
    """Runs a scenario in virtual time. The other arguments are as for `theory`.

    `policy`, `scheduler` and `estimator` are classes of your own. `signal` replaces the source by a
    pandas Series, an array of values one unit apart, or an array of times and values.
    """
    parts = Parts(policy=policy, scheduler=scheduler, estimator=estimator)
    options = {"force": force, "progress": progress, "holds_updates": out is None}
    return answer("simulate", scenario, settings, parts, signal, out, **options)


def run(
    scenario: Scenario,
    settings: Settings | None = None,
    *,
    policy: Callable[[], Policy] | None = None,
    scheduler: Callable[[], Scheduler] | None = None,
    estimator: Callable[[], Estimator] | None = None,
    signal: "Signal | None" = None,
    nodes: Sequence[str] | None = None,
    out: Folder | None = None,
    force: bool = False,
    progress: bool = True,
) -> Result:
    """As `simulate`, on real sockets and timers, and then its twin with the same parts.

    The roles are threads of this process, unless `nodes` has the "HOST:PORT" of a sender, a proxy
    and a receiver. A node that is to run a part must have been started with it, by `serve`.
    """
    parts = Parts(policy=policy, scheduler=scheduler, estimator=estimator)
    options = {"force": force, "progress": progress, "nodes": nodes}
    return answer("run", scenario, settings, parts, signal, out, **options)


def sweep(
    scenario: Scenario,
    settings: Settings | None = None,
    *,
    vary: Mapping[str, Iterable[Any]],
    by: str = "simulate",
    repetitions: int = 1,
    precision: float | None = None,
    policy: Callable[[], Policy] | None = None,
    scheduler: Callable[[], Scheduler] | None = None,
    estimator: Callable[[], Estimator] | None = None,
    signal: "Signal | None" = None,
    out: Folder | None = None,
    force: bool = False,
    progress: bool = True,
) -> Result:
    """Answers every combination of the values in `vary`; `points` of the result is the table.

    `by` is "theory", "simulate" or "live". With `precision`, each point is repeated up to 100 times,
    until half of its interval is at most that share of its mean.
    """
    if any(isinstance(values, str) for values in vary.values()):
        raise ValueError('vary: give each key a list of values, such as ["iir", "fr"]')
    options = {
        "vary": [(key, plain(key, list(values))) for key, values in vary.items()],
        "by": by,
        "repetitions": repetitions,
        "precision": None if precision is None else (precision, max(MAX_REPETITIONS, repetitions)),
    }
    parts = Parts(policy=policy, scheduler=scheduler, estimator=estimator)
    return answer(
        "sweep", scenario, settings, parts, signal, out, force=force, progress=progress, **options
    )
