# docker compose -f deploy/compose.yaml up --build
#
# Then open Grafana at http://127.0.0.1:3000. docs/deploy.md lists the variables.
# Results take about 1 GB a day in deploy/results, and nothing removes them.
# No service has a CPU limit: a quota stalls a container for up to 100 ms, which would count as age.

x-confined: &confined
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "2"}

x-aoilab: &aoilab
  <<: *confined
  image: ${AOILAB_IMAGE:-aoilab}
  read_only: true

# The token's service builds the image. Compose would first look for it in a registry for these.
x-built: &built
  <<: *aoilab
  pull_policy: never

x-role: &role
  <<: *built
  restart: on-failure
  volumes: ["secret:/secret:ro"]
  depends_on:
    token: {condition: service_completed_successfully}

services:
  token:
    <<: *aoilab
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args: [BUILDER_IMAGE, RUNTIME_IMAGE]
    user: "0:0"
    network_mode: none
    entrypoint: [sh, /write-token.sh]
    environment:
      AOILAB_TOKEN: ${AOILAB_TOKEN:-}
    volumes:
      - secret:/secret
      - ./compose/write-token.sh:/write-token.sh:ro

  sender:
    <<: *role
    scale: ${AOILAB_SENDERS:-1}
    command: >-
      sender --listen 0.0.0.0:7000 --token-file /secret/token
      --metrics-host 0.0.0.0 --metrics-port 9400

  proxy:
    <<: *role
    command: >-
      channel-proxy --listen 0.0.0.0:7000 --token-file /secret/token
      --metrics-host 0.0.0.0 --metrics-port 9400

  receiver:
    <<: *role
    command: >-
      receiver --listen 0.0.0.0:7000 --token-file /secret/token
      --metrics-host 0.0.0.0 --metrics-port 9400

  orchestrator:
    <<: *built
    # Only until as-owner.sh has changed user.
    user: "0:0"
    cap_add: [CHOWN, SETUID, SETGID]
    entrypoint: [sh, /as-owner.sh]
    command: >-
      run ${AOILAB_RUN:-tracking.toml --set duration=50000 --set warmup=10}
      --repeat ${AOILAB_REPEAT:-forever} --out /results
      --sender sender:7000 --senders ${AOILAB_SENDERS:-1}
      --proxy proxy:7000 --receiver receiver:7000 --token-file /secret/token
      --metrics-host 0.0.0.0 --metrics-port 9400 --metrics-linger 3
    volumes:
      - secret:/secret:ro
      - ./compose/as-owner.sh:/as-owner.sh:ro
      # Before Compose 2.30 the long form refuses a missing folder. For later, see as-owner.sh.
      - type: bind
        source: ${AOILAB_SCENARIOS:-../scenarios}
        target: /scenarios
        read_only: true
      - type: bind
        source: ${AOILAB_RESULTS:-./results}
        target: /results
    depends_on: [sender, proxy, receiver]

  prometheus:
    <<: *confined
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.5.0}
    restart: on-failure
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.size=1GB
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *confined
    image: ${GRAFANA_IMAGE:-grafana/grafana:12.1.0}
    restart: on-failure
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    volumes:
      - ./grafana/grafana.ini:/etc/grafana/grafana.ini:ro
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/aoilab.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/aoilab.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/aoilab.json:ro
    depends_on: [prometheus]

volumes:
  secret:
  prometheus:
