apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: grafana
    files: [grafana.ini, datasource.yaml, provider.yaml, dashboard.json]
