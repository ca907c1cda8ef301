"""The last release, whose users nothing may break."""

import io
import subprocess
import tarfile
from pathlib import Path

from .processes import ROOT

COMMIT = "cb2b316"


def check_out(into: Path, *paths: str) -> None:
    """Writes its files from git's history: those under `paths`, or all."""
    command = ["git", "archive", COMMIT, *paths]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=False)
    assert done.returncode == 0, f"{COMMIT} is not in this clone; run `git fetch --unshallow`"
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(into)
