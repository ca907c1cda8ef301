# What the testbed and the sweep share: the image, the scenario and the confinement of their pods.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
images:
  - name: aoilab
    newName: registry.example.com/aoilab
    newTag: 0.1.0
configMapGenerator:
  - name: scenario
    files: [scenario.toml]
patches:
  - path: confine.yaml
    target: {kind: Deployment|Job}
  - path: pull.yaml
    target: {kind: Deployment|Job}
