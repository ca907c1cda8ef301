#!/usr/bin/env python3
"""Every crate and test compiles for macOS and for Windows, with no warning.

This needs the standard library of each target. It is built from source by Debian's compiler, which
is unpacked under target/, so that the check needs neither rustup's servers nor another system.
"""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from support.processes import ROOT, output

TARGETS = ["aarch64-apple-darwin", "x86_64-pc-windows-msvc"]
FOLDER = ROOT / "target/cross"
COMPILER = FOLDER / "compiler"


def dependencies(package: str, prefix: str) -> list[str]:
    words = output("apt-cache", "depends", "--important", package).split()
    return [word for word in words if word.startswith(prefix)]


def unpack_compiler() -> None:
    """The packages conflict with other Rust toolchains, so they are not installed."""
    [libraries] = dependencies("libstd-rust-web-dev", "libstd-rust-web-1")
    [llvm] = dependencies(libraries, "libllvm")
    packages = ["rustc-web", "rust-web-src", "libstd-rust-web-dev", libraries, llvm]
    packages += dependencies(llvm, "libz3") + dependencies(llvm, "libedit")
    FOLDER.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=FOLDER) as scratch:
        output("apt-get", "download", *packages, cwd=scratch)
        for package in Path(scratch).glob("*.deb"):
            output("dpkg-deb", "--extract", package, "unpacked", cwd=scratch)
        Path(scratch, "unpacked/usr").rename(COMPILER)


def without_c_code() -> list[str]:
    """Options that skip ring's build script, which would need a C compiler for each target."""
    query = ["cargo", "metadata", "--locked", "--format-version=1"]
    packages = json.loads(output(*query, cwd=ROOT))["packages"]
    [library] = [package["links"] for package in packages if package["name"] == "ring"]
    return [f"--config=target.{target}.{library}.rustc-link-lib=[]" for target in TARGETS]


def main() -> None:
    if not COMPILER.exists():
        unpack_compiler()
    [libraries] = COMPILER.glob("lib/*-linux-gnu")
    environment = os.environ | {
        "RUSTC": str(COMPILER / "bin/rustc"),
        "LD_LIBRARY_PATH": str(libraries),
        # Building the standard library is an unstable feature of cargo.
        "RUSTC_BOOTSTRAP": "1",
        "CARGO_TARGET_DIR": str(FOLDER),
        "CARGO_INCREMENTAL": "0",
        "CARGO_PROFILE_DEV_DEBUG": "false",
    }
    command = ["cargo", "check", "--quiet", "--locked", "--all-targets"]
    command += ["-Zbuild-std", "-Zwarnings", '--config=build.warnings="deny"', *without_c_code()]
    command += [f"--target={target}" for target in TARGETS]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
    print(f"compiles for {' and '.join(TARGETS)}")


if __name__ == "__main__":
    main()
