#!/usr/bin/env python3
"""Git for Windows, which by default turns LF into CRLF, checks out the same bytes as on Linux."""

import tempfile
from pathlib import Path

from support.processes import ROOT, output


def checked_out(autocrlf: str) -> dict[Path, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        command = ["checkout-index", "--all", f"--prefix={folder}/"]
        output("git", "-c", f"core.autocrlf={autocrlf}", *command, cwd=ROOT)
        files = filter(Path.is_file, Path(folder).rglob("*"))
        return {file.relative_to(folder): file.read_bytes() for file in files}


def main() -> None:
    linux, windows = checked_out("false"), checked_out("true")
    changed = [str(name) for name in linux if linux[name] != windows[name]]
    assert linux and not changed, f"Windows would get other line ends in {changed}"
    print(f"all {len(linux)} files keep their line ends on Windows")


if __name__ == "__main__":
    main()
