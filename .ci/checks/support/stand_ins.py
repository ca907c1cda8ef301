"""Base images made from this machine's own files, so that no registry is needed.

They stand in for debian, rust, prom/prometheus and grafana/grafana. The last only sleeps.
"""

import json
import re
import secrets
import shutil
import subprocess
import tarfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

from .processes import ROOT, output

TOOLS = ["sh", "install", "od", "tr", "ls", "stat", "chown", "sleep", "setpriv", "unshare"]
LINKER_PACKAGES = ["gcc", "gcc-[0-9]*", "libgcc-*-dev", "libc6-dev", "binutils", "binutils-*-gnu"]
NOBODY = 65534


def program(name: str) -> Path:
    found = shutil.which(name, path="/usr/bin")
    assert found, f"{name} is not installed"
    return Path(found)


def with_libraries(programs: Iterable[Path]) -> set[Path]:
    files = set(programs)
    listing = subprocess.run(["ldd", *files], capture_output=True, text=True, check=False).stdout
    return files | {Path(name) for name in re.findall(r"(/\S+) \(0x", listing)}


def with_link_targets(files: Iterable[Path]) -> set[Path]:
    found = set()
    for file in files:
        while (file := file.parent.resolve() / file.name).is_symlink():
            found.add(file)
            file = file.parent / file.readlink()
        found.add(file)
    return {file for file in found if file.is_file()}


def remove(*what: str) -> None:
    subprocess.run(["docker", *what], capture_output=True, check=False)


class StandIns:
    """Each image has a name of its own, and is removed by `cleanup`."""

    def __init__(self, cleanup: ExitStack) -> None:
        self.prefix, self.cleanup = f"aoilab-check-{secrets.token_hex(4)}", cleanup

    def name(self, kind: str, registry: str = "") -> str:
        name = f"{registry}{self.prefix}-{kind}"
        self.cleanup.callback(remove, "rmi", name)
        return name

    def make(
        self,
        kind: str,
        files: Iterable[Path] = (),
        placed: Mapping[str, Path] | None = None,
        changes: Iterable[str] = (),
    ) -> str:
        """`files` keep their paths; `placed` files and folders get new ones."""
        name, placed = self.name(kind), placed or {}
        # aoilab needs libm and libgcc, which none of the tools does.
        libraries = [
            Path(output("gcc", f"-print-file-name={library}"))
            for library in ("libm.so.6", "libgcc_s.so.1")
        ]
        contents = with_libraries([*map(program, TOOLS), *libraries]) | set(files)
        settings = [f"--change={change}" for change in changes]
        command = ["docker", "import", *settings, "-", name]
        merged_usr = [path for path in Path("/").glob("[bl]i[nb]*") if path.is_symlink()]
        with (
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as docker,
            tarfile.open(fileobj=docker.stdin, mode="w|", bufsize=1 << 16) as archive,
        ):
            for file in sorted(with_link_targets(contents)) + merged_usr:
                archive.add(file)
            for path, source in placed.items():
                archive.add(source, path)
            for folder in ("tmp", "prometheus"):
                entry = tarfile.TarInfo(folder)
                entry.type, entry.mode, entry.uid = tarfile.DIRTYPE, 0o1777, NOBODY
                archive.addfile(entry)
        assert docker.returncode == 0, f"cannot import {name}"
        return name

    def prometheus(self) -> str:
        changes = [f"USER {NOBODY}", 'ENTRYPOINT ["prometheus"]']
        return self.make("prometheus", with_libraries([program("prometheus")]), changes=changes)

    def grafana(self) -> str:
        changes = ["USER 472", 'ENTRYPOINT ["sh", "-c", "trap exit TERM; sleep infinity & wait"]']
        return self.make("grafana", changes=changes)

    def builder(self, cargo_home: Path) -> str:
        """Carries the crates and this checkout's release build, so cargo has little left to do."""
        sysroot = Path(output("rustc", "--print", "sysroot"))
        rust = [sysroot / "bin/cargo", sysroot / "bin/rustc", *sysroot.glob("lib/*.so*")]
        rust += Path(output("rustc", "--print", "target-libdir")).parent.rglob("*")
        linker = [program("cc"), *installed_files(LINKER_PACKAGES)]
        programs = [file for file in rust + linker if "bin" in file.parts or ".so" in file.suffixes]
        placed = {"src/target/release": ROOT / "target/release"}
        # The registry keeps its path, which is part of what cargo knows a build by.
        registry = [cargo_home / "registry/index", cargo_home / "registry/cache", *crate_sources()]
        placed |= {str(folder): folder for folder in registry}
        environment = f"PATH={sysroot}/bin:/usr/bin CARGO_HOME={cargo_home} CARGO_NET_OFFLINE=true"
        files = {*rust, *linker, *with_libraries(programs)}
        return self.make("builder", files, placed, [f"ENV {environment}"])


def crate_sources() -> list[Path]:
    """Those for this platform, which are a third of what is fetched."""
    query = ["cargo", "metadata", "--locked", "--format-version=1", "--filter-platform=host-tuple"]
    packages = json.loads(output(*query, cwd=ROOT))["packages"]
    return [Path(package["manifest_path"]).parent for package in packages if package["source"]]


def installed_files(patterns: list[str]) -> list[Path]:
    listing = output("dpkg-query", "--show", "--showformat=${db-fsys:Files}", *patterns)
    files = map(Path, listing.split())
    return [file for file in files if file.is_file() and "share" not in file.parts]
