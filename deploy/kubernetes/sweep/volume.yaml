apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: sweeps
spec:
  # On a cluster of one node, ReadWriteOnce will do.
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 1Gi}
