# docker compose -f deploy/compose.yaml -f deploy/compose.realtime.yaml up --build
#
# Lets the roles take the real-time priority that `live.priority` asks for. Adding CAP_SYS_NICE
# would not: Docker gives capabilities only to root, and the roles are not root.
# It is a file of its own because a daemon that may not raise limits would start no role.

x-realtime: &realtime
  ulimits: {rtprio: 99}

services:
  sender: *realtime
  proxy: *realtime
  receiver: *realtime
