apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: aoilab
resources: [shards.yaml, merge.yaml, access.yaml, volume.yaml]
# own-volume runs as root, so leave it out where the "restricted" security standard is enforced.
components: [own-volume, ../common]
replacements:
  - source: {kind: Job, name: sweep-shards, fieldPath: spec.completions}
    targets:
      - select: {kind: Job, name: sweep-shards}
        fieldPaths: [spec.template.spec.containers.0.args.1]
        options: {delimiter: "=", index: 1}
