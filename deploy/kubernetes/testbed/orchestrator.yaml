apiVersion: apps/v1
kind: Deployment
metadata:
  name: orchestrator
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: aoilab-orchestrator}
  template:
    metadata:
      labels: {app.kubernetes.io/name: aoilab-orchestrator}
    spec:
      containers:
        - name: aoilab
          image: aoilab
          args:
            - run
            - /scenario/scenario.toml
            - --repeat=forever
            - --out=/results
            - --sender=sender:7000
            - --proxy=proxy:7000
            - --receiver=receiver:7000
            - --metrics-host=0.0.0.0
            - --metrics-port=9400
          env:
            - name: AOILAB_TOKEN
              valueFrom:
                secretKeyRef: {name: aoilab, key: token}
          ports:
            - {name: metrics, containerPort: 9400}
          readinessProbe:
            httpGet: {path: /metrics, port: metrics}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
          volumeMounts:
            - {name: scenario, mountPath: /scenario, readOnly: true}
            - {name: results, mountPath: /results}
      volumes:
        - name: scenario
          configMap: {name: scenario}
        - name: results
          persistentVolumeClaim: {claimName: results}
---
apiVersion: v1
kind: Service
metadata:
  name: orchestrator
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: aoilab-orchestrator}
  ports:
    - {name: metrics, port: 9400}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
