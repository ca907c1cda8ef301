#!/bin/sh
# Runs aoilab as the owner of the results folder, so that what it writes is theirs on the host.
set -eu
# Compose 2.30 and later make a missing folder, for root. `create_host_path: false` would stop
# them, but Compose 1.29 refuses a file that has it.
if [ "$(stat -c %u /results)" = 0 ] && [ -z "$(ls -A /results)" ] &&
    [ "$(stat -c %u /scenarios)" != 0 ]; then
    echo "the results folder is empty and root's; giving it to the owner of the scenarios" >&2
    chown --reference=/scenarios /results
fi
exec setpriv --reuid "$(stat -c %u /results)" --regid "$(stat -c %g /results)" --clear-groups \
    /usr/local/bin/aoilab "$@"
