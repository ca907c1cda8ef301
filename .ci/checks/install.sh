#!/usr/bin/env bash
# Installs the committed tree from a git URL and from its packages, and runs each binary elsewhere.
set -euo pipefail

root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# Debug builds that share the tests' build folder have only this project's crates to compile.
# Their binaries go elsewhere, since the tests may be running theirs.
install=(env "CARGO_BUILD_BUILD_DIR=$root/target")
install+=(cargo install --quiet --locked --debug --target-dir "$scratch/target")
for crate in channel-proxy model receiver recording sender; do
    install+=(--config "profile.dev.package.aoilab-$crate.opt-level=0")
done

runs_elsewhere() (
    cd "$1"
    bin/aoilab init start.toml
    bin/aoilab run start.toml --set duration=10 --set live.speed=10 --out result >/dev/null
    test -s result/report.html
    echo "installed from $(basename "$1"), it runs outside the checkout"
)

cargo package --quiet --workspace --exclude aoilab-python --locked --no-verify --allow-dirty --target-dir "$scratch"
settings=(--config 'profile.dev.package."*".debug=false')
for archive in "$scratch"/package/*.crate; do
    name=$(basename "${archive%-*}")
    mkdir "$scratch/$name"
    tar -xzf "$archive" -C "$scratch/$name" --strip-components 1
    # Stands in for a registry that holds the sibling packages.
    [[ $name == aoilab ]] || settings+=(--config "patch.crates-io.$name.path='$scratch/$name'")
done
(cd "$scratch" && "${install[@]}" "${settings[@]}" --path aoilab --root "$scratch/packages")
runs_elsewhere "$scratch/packages"

"${install[@]}" --git "file://$root" --rev "$(git rev-parse HEAD)" --root "$scratch/git" aoilab
runs_elsewhere "$scratch/git"
