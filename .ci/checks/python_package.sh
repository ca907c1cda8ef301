#!/usr/bin/env bash
# Builds the Python package as a wheel, from an sdist and from a git URL, and uses each elsewhere.
set -euo pipefail

root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cat >"$scratch/example.py" <<'PYTHON'
import aoilab, gymnasium

class Patient(aoilab.Policy):
    def next_sample(self, state):
        return state.sampled_at + 1.25

result = aoilab.simulate("tracking.toml", {"duration": 5000}, policy=Patient)
assert 1.1 < result.summary["age"]["mean"] < 1.2 and len(result.updates) > 3000
assert aoilab.run("tracking.toml", {"duration": 50}, policy=Patient).summary["twin"]
gymnasium.make("aoilab/Schedule-v0").reset()
PYTHON

python3 -m venv "$scratch/venv"
pip=("$scratch/venv/bin/pip" --quiet --disable-pip-version-check)
runs_elsewhere() (
    cd "$scratch"
    venv/bin/python example.py
    venv/bin/aoilab --version
    echo "installed from $1, the package runs outside the checkout"
)

maturin build --quiet --release --locked --out "$scratch/dist"
"${pip[@]}" install "$(echo "$scratch"/dist/*abi3*.whl)[gym]" pytest
runs_elsewhere "the wheel"
(cd "$scratch" && venv/bin/pytest --quiet -p no:cacheprovider "$root/python/tests")
(cd "$scratch" && venv/bin/python "$root/examples/train_scheduler.py")

# Unoptimized builds that share the tests' build folder have only this project's crates to compile.
export CARGO_BUILD_BUILD_DIR=$root/target MATURIN_PEP517_ARGS="--profile dev"
for crate in channel-proxy model proto receiver recording sender; do
    MATURIN_PEP517_ARGS+=" --config profile.dev.package.aoilab-$crate.opt-level=0"
done
maturin sdist --out "$scratch/dist" >/dev/null 2>&1
for source in "$scratch"/dist/*.tar.gz "git+file://$root@$(git rev-parse HEAD)"; do
    "${pip[@]}" uninstall --yes aoilab
    "${pip[@]}" install --no-cache-dir "$source"
    runs_elsewhere "${source##*/}"
done
