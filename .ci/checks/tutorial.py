#!/usr/bin/env python3
"""The tutorial's commands work in an empty folder, and print what the page shows.

Each `sh` block is run in turn. Every line of a `text` block must be among those that the block
before it printed, though columns may be spaced differently.
"""

import os
import re
import tempfile
from pathlib import Path

from support.processes import AOILAB, ROOT, output

PAGE = ROOT / "docs/tutorial.md"
BLOCK = re.compile(r"^```(sh|text)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PROMISED_FILES = [
    "iir/report.html",
    "live/report.html",
    "comparison/report.html",
    "loss/sweep.csv",
    "loss.pdf",
    "link/report.html",
]


def lines(text: str) -> list[str]:
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def follow(blocks: list[tuple[str, str]], folder: Path, environment: dict[str, str]) -> None:
    printed = ""
    for kind, body in blocks:
        if kind == "sh":
            shell = ["bash", "-euo", "pipefail", "-c", body]
            printed = output(*shell, cwd=folder, env=environment, timeout=120)
        else:
            missing = [line for line in lines(body) if line not in lines(printed)]
            assert not missing, f"{PAGE.name} shows {missing}, but the output is:\n{printed}"


def main() -> None:
    blocks = BLOCK.findall(PAGE.read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as programs, tempfile.TemporaryDirectory() as folder:
        Path(programs, "aoilab").symlink_to(AOILAB)
        path = os.pathsep.join([programs, os.environ["PATH"]])
        follow(blocks, Path(folder), os.environ | {"PATH": path})
        missing = [name for name in PROMISED_FILES if not Path(folder, name).is_file()]
        assert not missing, f"the tutorial did not make {missing}"
    print(f"all {len(blocks)} blocks of the tutorial hold")


if __name__ == "__main__":
    main()
