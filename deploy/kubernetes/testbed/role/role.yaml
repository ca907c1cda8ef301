# One role. The folders beside this one give it a name and a subcommand.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: role
spec:
  replicas: 1
  # Two pods behind one name would split a run between them.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: aoilab-role}
  template:
    metadata:
      labels: {app.kubernetes.io/name: aoilab-role}
    spec:
      affinity:
        podAntiAffinity:
          # Preferred, so that a cluster of fewer than three nodes still runs them.
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchExpressions:
                    - {key: app.kubernetes.io/name, operator: In, values: [aoilab-role]}
      containers:
        - name: aoilab
          image: aoilab
          args: [SUBCOMMAND, "--listen=0.0.0.0:7000", --metrics-host=0.0.0.0, --metrics-port=9400]
          env:
            - name: AOILAB_TOKEN
              valueFrom:
                secretKeyRef: {name: aoilab, key: token}
          ports:
            - {name: control, containerPort: 7000}
            - {name: metrics, containerPort: 9400}
          readinessProbe:
            grpc: {port: 7000}
            periodSeconds: 2
          livenessProbe:
            grpc: {port: 7000}
            timeoutSeconds: 3
          # No CPU limit: a quota stalls a container for up to 100 ms, which would count as age.
          resources:
            requests: {cpu: 500m, memory: 64Mi}
---
# Headless, so that frames go straight to the pod, on whichever port the proxy picks.
apiVersion: v1
kind: Service
metadata:
  name: role
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: aoilab-role}
  ports:
    - {name: control, port: 7000}
    - {name: metrics, port: 9400}
