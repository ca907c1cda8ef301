#!/usr/bin/env python3
"""Measures this host and rewrites docs/performance.md. Name sections to redo only those."""

import argparse
import importlib
import multiprocessing
import os
import platform
import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "performance.md"
SECTIONS = [
    "timers",
    "fidelity",
    "network",
    "flows",
    "endurance",
    "contention",
    "no_genie",
    "containers",
    "sharing",
    "virtual_time",
    "speed",
    "python_package",
    "fit",
    "age",
    "relay",
]


def host() -> str:
    about = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", about)
    virtual = "virtual " if " hypervisor" in about else ""
    kernel = ".".join(platform.release().split(".")[:2])
    name = model[1] if model else platform.machine()
    return f"{os.cpu_count()} {virtual}CPUs ({name}, Linux {kernel})"


def introduction() -> str:
    return """# Performance

`python3 bench/run.py` measures everything on this page and rewrites it, in about half an hour;
`python3 bench/run.py flows fit` redoes only those sections. It needs an idle host, `cyclictest`
(Debian's rt-tests), wirefilter (Debian's vde2), root for both, irtt, SimPy, Numba, and Docker.

All figures are from release builds, and each section names its host.

*Excess age* is the live age over the [twin's](timing.md), minus one. Unless a section says
otherwise, the scenario is the tracking example, and a figure is the median of three runs with
different seeds, followed by their range. On shared virtual CPUs, live figures can be several times
worse while the hypervisor is busy, so each section says how much CPU time it took.
"""


def stored_sections() -> dict[str, str]:
    _, *pieces = re.split(r"<!-- bench/(\w+)\.py -->\n", PAGE.read_text() if PAGE.exists() else "")
    return dict(zip(pieces[::2], pieces[1::2], strict=True))


def cpu_ticks() -> tuple[int, int]:
    """Those that the hypervisor took, and all."""
    kinds = [int(count) for count in Path("/proc/stat").read_text().split()[1:9]]
    return kinds[7], sum(kinds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    parser.add_argument("--binary", type=Path, help="measure this, and do not build")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    if options.binary is None:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    aoilab = (options.binary or ROOT / "target" / "release" / "aoilab").resolve()
    for name in options.sections or SECTIONS:
        before = cpu_ticks()
        # In a fresh process, since a child's peak memory is never below its parent's.
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            text = fresh.apply(importlib.import_module(name).measure, [aoilab])
        stolen, passed = (now - then for now, then in zip(cpu_ticks(), before, strict=True))
        text += f"\nOn {host()}, of whose time the hypervisor took {stolen / passed:.1%}.\n"
        print(text, flush=True)
        # After each section, so that a failure loses none of those before it.
        sections = stored_sections() | {name: text}
        kept = [
            f"<!-- bench/{n}.py -->\n{sections[n].strip()}\n" for n in SECTIONS if n in sections
        ]
        PAGE.write_text("\n".join([introduction(), *kept]))


if __name__ == "__main__":
    main()
