apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: aoilab
resources: [../../prometheus, ../../grafana, prometheus.yaml, grafana.yaml]
patches:
  - target: {kind: Deployment}
    patch: "- {op: add, path: /spec/template/spec/automountServiceAccountToken, value: false}"
