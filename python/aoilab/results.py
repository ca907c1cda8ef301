"""Results, fresh or stored."""

import html
import json
import os
import shutil
import tempfile
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    import pandas

UPDATE_COLUMNS = ["flow", "time", "sampled_at", "delay", "peak_age", "value", "wrong"]
FORMAT = 1


class Result:
    """The answer of any command. In a notebook it shows its report.

    Unless it was given `out`, its files are in a temporary folder that goes with it.
    """

    summary: dict[str, Any]
    """The document that the command's `--json` prints."""

    def __init__(
        self,
        summary: dict[str, Any],
        text: str,
        folder: Path | None,
        scratch: tempfile.TemporaryDirectory[str] | None = None,
        held_updates: bytes = b"",
    ) -> None:
        self.summary, self._text, self._folder = summary, text, folder
        self._scratch, self._held = scratch, held_updates

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        if self._folder is None:
            return f"<pre>{html.escape(self._text)}</pre>"
        page = html.escape(self.report().read_text(encoding="utf-8"))
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:40em;border:0"></iframe>'

    @property
    def folder(self) -> Path:
        """Where its files are."""
        if self._folder is None:
            raise ValueError("this kind of result has no files; see its summary")
        if self._held:
            self.updates.to_csv(self._folder / "updates.csv", index=False)
            self._held = b""
        return self._folder

    def table(self, name: str) -> "pandas.DataFrame":
        """Any of its CSV files, such as "history", "path", "flows" or "turns"."""
        import pandas

        path = self.folder / f"{name}.csv"
        if not path.is_file():
            tables = ", ".join(sorted(other.stem for other in self.folder.glob("*.csv")))
            raise ValueError(f"this result has no table {name!r}; it has: {tables or 'none'}")
        return pandas.read_csv(path, float_precision="round_trip")

    @cached_property
    def updates(self) -> "pandas.DataFrame":
        """A row for each change of the receiver's estimate."""
        import numpy
        import pandas

        if not self._held:
            return self.table("updates")
        rows = numpy.frombuffer(self._held).reshape(-1, len(UPDATE_COLUMNS))
        return pandas.DataFrame(rows, columns=UPDATE_COLUMNS).astype({"flow": int, "wrong": int})

    @cached_property
    def points(self) -> "pandas.DataFrame":
        """For a sweep, a row for each point."""
        return self.table("sweep")

    def report(self) -> Path:
        """The path of its HTML report, which is drawn if need be."""
        if not (self.folder / "report.html").exists():
            _native.draw_report(self.folder)
        return self.folder / "report.html"

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Copies its files and its report to a new folder, which `load` and the commands read."""
        shutil.copytree(self.report().parent, folder)


def load(folder: str | os.PathLike[str]) -> Result:
    """Opens a result that was stored with `out`, or by the command line with `--out`."""
    folder = Path(folder)
    path = folder / ("sweep.json" if (folder / "sweep.json").exists() else "summary.json")
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        is_later = summary["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path}: {error}; name a folder that was written with --out") from None
    if is_later:
        raise ValueError(f"{path}: has format {summary['format']}; upgrade aoilab")
    return Result(summary, f"The result of {summary.get('scenario')} in {folder}", folder)
