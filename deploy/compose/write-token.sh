#!/bin/sh
# Leaves the token in the volume that the roles share: AOILAB_TOKEN, the one before, or a new one.
set -eu
if [ -n "$AOILAB_TOKEN" ]; then
    printf '%s\n' "$AOILAB_TOKEN" >/secret/token
elif [ ! -s /secret/token ]; then
    od -An -N16 -tx1 /dev/urandom | tr -d ' ' >/secret/token
fi
