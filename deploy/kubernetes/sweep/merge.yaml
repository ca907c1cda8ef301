# Starts with the shards, and waits up to a day for them.
apiVersion: batch/v1
kind: Job
metadata:
  name: sweep-merge
spec:
  backoffLimit: 2
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: aoilab
          image: aoilab
          args: [sweep, --merge=/results/crossover, --wait=86400, --out=/results/crossover]
          resources:
            requests: {cpu: 100m, memory: 256Mi}
          volumeMounts:
            - {name: results, mountPath: /results}
      volumes:
        - name: results
          persistentVolumeClaim: {claimName: sweeps}
