"""From paths, dicts and arrays to what the engine reads."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy.typing
    import pandas

Settings: TypeAlias = Mapping[str, Any]
Scenario: TypeAlias = str | os.PathLike[str] | Settings
Signal: TypeAlias = "numpy.typing.ArrayLike | pandas.Series[float]"

# A recording gives these itself.
OF_A_RECORDING = ["duration", "warmup", "source.theta", "source.sigma", "source.mean"]


def plain(key: str, value: Any) -> Any:
    """A value as TOML can hold it."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple | range):
        return [plain(key, item) for item in value]
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise ValueError(f"{key}: {value!r} will not do; use a finite number, a word, a bool or a list")


def dotted(settings: Settings, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested dicts as dotted keys. `None` stays, and gives a key its default again."""
    for name, value in settings.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping):
            yield from dotted(value, f"{key}.")
        elif key in ("sensor", "event") and isinstance(value, list | tuple):
            for number, entry in enumerate(value, start=1):
                yield from dotted(entry or {"count": 1}, f"{key}.{number}.")
        else:
            yield key, None if value is None else plain(key, value)


def write_signal(signal: Signal, folder: Path) -> Path:
    """A Series has its times in its index. An array has them in a first column, or is one a unit."""
    import numpy
    import pandas

    if isinstance(signal, pandas.Series):
        index, values = signal.index, signal.to_numpy(dtype=float)
        is_dated = isinstance(index, pandas.DatetimeIndex | pandas.TimedeltaIndex)
        times = numpy.asarray(
            (index - index[0]).total_seconds() if is_dated else index, dtype=float
        )
    else:
        array = numpy.asarray(signal, dtype=float)
        if array.ndim == 1:
            times, values = numpy.arange(len(array), dtype=float), array
        elif array.ndim == 2 and array.shape[1] == 2:
            times, values = array.T
        else:
            raise ValueError(
                f"signal: has the shape {array.shape}; give values, or times and values"
            )
    path = folder / "signal.csv"
    pandas.DataFrame({"seconds": times, "value": values}).to_csv(path, index=False)
    return path


def request(
    scenario: Scenario, settings: Settings | None, recording: Path | None = None, **options: Any
) -> str:
    keys: list[tuple[str, Any]] = []
    if isinstance(scenario, Mapping):
        keys.extend(dotted(scenario))
    else:
        options["path"] = os.fspath(scenario)
        keys.extend((key, None) for key in OF_A_RECORDING if recording)
    if recording:
        source = {"kind": "trace", "path": recording, "time_column": 1, "value_column": 2}
        keys.extend(dotted({"source": source | {"time_unit": "s", "decimal": "point"}}))
    return json.dumps(options | {"settings": [*keys, *dotted(settings or {})]})
