# From the repository's root: docker build -f deploy/Dockerfile -t aoilab .

ARG BUILDER_IMAGE=rust:1.95-slim-bookworm
# Needs libgcc and a glibc as new as the builder's. Compose also needs sh, coreutils and setpriv,
# and a sweep on Kubernetes sh and chown.
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILDER_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked \
    && install -D -s target/release/aoilab /image/usr/local/bin/aoilab \
    && install -D -m 644 -t /image/scenarios scenarios/*.toml

FROM ${RUNTIME_IMAGE}
COPY --from=build /image /
# A number, so that Kubernetes can tell that it is not root.
USER 65532:65532
WORKDIR /scenarios
ENTRYPOINT ["/usr/local/bin/aoilab"]
CMD ["--help"]
