apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../role]
labels:
  - pairs: {app.kubernetes.io/component: receiver}
    includeSelectors: true
patches:
  - target: {kind: Deployment}
    patch: "- {op: replace, path: /spec/template/spec/containers/0/args/0, value: receiver}"
  - target: {name: role}
    patch: "- {op: replace, path: /metadata/name, value: receiver}"
