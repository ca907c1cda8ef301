apiVersion: batch/v1
kind: Job
metadata:
  name: sweep-shards
spec:
  completionMode: Indexed
  # The number of shards. Kustomize copies it to --job-shards.
  completions: 4
  parallelism: 4
  podFailurePolicy:
    rules:
      # An evicted shard resumes in a new pod.
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      # Bad input would be as bad the next time.
      - action: FailJob
        onExitCodes: {operator: In, values: [2]}
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: aoilab
          image: aoilab
          args:
            - sweep
            - --job-shards=COMPLETIONS
            - /scenario/scenario.toml
            - --vary=protocol.scheme=iir,fr
            - --vary=channel.crossover=0:0.4:0.1
            - --repetitions=2
            - --threads=1
            - --out=/results/crossover
          resources:
            requests: {cpu: "1", memory: 128Mi}
          volumeMounts:
            - {name: scenario, mountPath: /scenario, readOnly: true}
            - {name: results, mountPath: /results}
      volumes:
        - name: scenario
          configMap: {name: scenario}
        - name: results
          persistentVolumeClaim: {claimName: sweeps}
