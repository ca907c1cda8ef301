#!/usr/bin/env python3
"""Every program that used the released Rust API still compiles, wherever its items now live.

Generates one program that uses all of that API, from the release in git's history, and has rustc
check it against the working tree. Needs only cargo, git and Python.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from api.crates import Crates
from api.program import program
from support.processes import ROOT, output
from support.release import COMMIT, check_out

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
# Asking for examples turns on the tests' features, so the dependencies that clippy checked serve.
LIBRARIES = ["--lib", "--examples"]
# As a variable of cargo's, RUSTC_BOOTSTRAP would rebuild the dependencies that watch it.
RUSTDOC = """#!/bin/sh
RUSTC_BOOTSTRAP=1 exec rustdoc "$@" -Zunstable-options --output-format=json --document-hidden-items
"""


def generate(source: Path) -> str:
    """From the workspace in `source`, which is changed."""
    # Under the same version, cargo would take these crates' builds for the working tree's.
    manifest = source / "Cargo.toml"
    version = '\nversion = "'
    before, after = manifest.read_text().split(version)
    manifest.write_text(before + version + after.replace('"', '+released"', 1))
    rustdoc = source / "rustdoc.sh"
    rustdoc.write_text(RUSTDOC)
    rustdoc.chmod(0o755)
    variables = os.environ | {"RUSTDOC": str(rustdoc), "CARGO_TARGET_DIR": str(TARGET)}
    output("cargo", "doc", "--no-deps", *LIBRARIES, cwd=source, env=variables)
    query = ["cargo", "metadata", "--no-deps", "--format-version=1"]
    packages = json.loads(output(*query, cwd=source))["packages"]
    files = [TARGET / "doc" / f"{each['name'].replace('-', '_')}.json" for each in packages]
    return program(Crates([json.loads(file.read_text()) for file in files]))


def released_program(cache: Path) -> Path:
    sources = [Path(__file__), *sorted(Path(__file__).parent.glob("api/*.py"))]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()
    file = cache / f"api_{COMMIT}_{digest[:12]}.rs"
    if not file.exists():
        with tempfile.TemporaryDirectory() as folder:
            check_out(Path(folder))
            text = generate(Path(folder))
        cache.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    return file


def checked_crates() -> dict[str, str]:
    """The metadata file of each crate in the working tree, and of each dependency."""
    command = ["cargo", "check", *LIBRARIES, "--message-format=json-render-diagnostics"]
    messages = map(json.loads, output(*command, cwd=ROOT).splitlines())
    return {
        each["target"]["name"]: each["filenames"][0]
        for each in messages
        # What build scripts use is compiled in full, and with other features.
        if each["reason"] == "compiler-artifact" and each["filenames"][0].endswith(".rmeta")
    }


def breaks(file: Path, crates: dict[str, str]) -> list[str]:
    command = ["rustc", "--edition=2024", "--crate-type=lib", "--error-format=json", str(file)]
    command += [f"--extern={name}={metadata}" for name, metadata in crates.items()]
    command += {f"-Ldependency={Path(metadata).parent}" for metadata in crates.values()}
    with tempfile.TemporaryDirectory() as folder:
        command += ["--emit=metadata", f"--out-dir={folder}"]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    lines = file.read_text().splitlines()
    errors = [json.loads(line) for line in done.stderr.splitlines() if line.startswith("{")]
    found = [
        f"{lines[span['line_start'] - 1].split(' // ')[-1]}: {error['message']}"
        f" ({span['label'] or 'see'}, line {span['line_start']})"
        for error in errors
        for span in map(outermost, error["spans"])
        if span["is_primary"] and span["file_name"] == str(file)
    ]
    assert found or done.returncode == 0, done.stderr
    return list(dict.fromkeys(found))


def outermost(span: Any) -> Any:
    """An error inside a macro belongs to the line that calls it."""
    if not span["expansion"]:
        return span
    return outermost(span["expansion"]["span"] | {"is_primary": span["is_primary"]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cache", type=Path, default=TARGET / "released", help="keeps the generated program"
    )
    file = released_program(parser.parse_args().cache.resolve())
    if found := breaks(file, checked_crates()):
        sys.exit("\n".join([*found, f"these uses of {COMMIT}'s API fail, in {file}"]))
    lines = file.read_text().splitlines()
    uses, left_out = (sum(line.startswith(start) for line in lines) for start in ("const", "//"))
    print(f"{uses} uses of {COMMIT}'s API compile; {left_out} need a private type")


if __name__ == "__main__":
    main()
