#!/usr/bin/env bash
# Leaves Compose v2 as FOLDER/docker-compose, unless it is there or Docker has it as a plugin.
# Debian 12 has only 1.29, so it is unpacked from Debian 13, and the system's apt is left as it is.
set -euo pipefail

installed=$1/docker-compose
if [[ -x $installed ]] || docker compose version &>/dev/null; then
    exit
fi
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$scratch/lists/partial"
# shellcheck disable=SC2016 # apt fills this in.
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
keys=/usr/share/keyrings/debian-archive-keyring.gpg
echo "deb [signed-by=$keys] ${mirror:-http://deb.debian.org/debian} trixie main" >"$scratch/list"
apt=(apt-get -qq -o "Dir::Etc::SourceList=$scratch/list" -o Dir::Etc::SourceParts=/dev/null)
apt+=(-o "Dir::State::Lists=$scratch/lists" -o "Dir::Cache=$scratch")
apt+=(-o Acquire::Languages=none -o "APT::Sandbox::User=$(id -un)")
"${apt[@]}" update
(cd "$scratch" && "${apt[@]}" download docker-compose/trixie)
dpkg-deb -x "$scratch"/docker-compose_*.deb "$scratch/unpacked"
install "$scratch/unpacked/usr/libexec/docker/cli-plugins/docker-compose" "$installed"
