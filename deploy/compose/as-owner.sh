#!/bin/sh
# Runs aoilab as the owner of the results folder, so that what it writes is theirs on the host.
set -eu
exec setpriv --reuid "$(stat -c %u /results)" --regid "$(stat -c %g /results)" --clear-groups \
    /usr/local/bin/aoilab "$@"
