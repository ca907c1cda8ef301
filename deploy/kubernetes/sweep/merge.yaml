# Starts with the shards, and waits until their Job has ended. If that failed, so does the merge,
# and its log names the shards that are missing.
apiVersion: batch/v1
kind: Job
metadata:
  name: sweep-merge
spec:
  backoffLimit: 2
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      # A shard that is missing now will not come.
      - action: FailJob
        onExitCodes: {containerName: aoilab, operator: In, values: [2]}
  template:
    spec:
      restartPolicy: Never
      serviceAccountName: sweep-merge
      initContainers:
        - name: await-shards
          image: registry.k8s.io/kubectl:v1.32.0
          # A Job has no condition until it succeeds, fails or is suspended.
          args: [wait, job/sweep-shards, "--for=jsonpath={.status.conditions[0].type}", --timeout=168h]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - name: api-access
              mountPath: /var/run/secrets/kubernetes.io/serviceaccount
              readOnly: true
      containers:
        - name: aoilab
          image: aoilab
          # NFS can take a minute to show what another node wrote.
          args: [sweep, --merge=/results/crossover, --wait=90, --out=/results/crossover]
          resources:
            requests: {cpu: 100m, memory: 256Mi}
          volumeMounts:
            - {name: results, mountPath: /results}
      volumes:
        - name: results
          persistentVolumeClaim: {claimName: sweeps}
        # What Kubernetes would mount in every container, for kubectl's alone.
        - name: api-access
          projected:
            sources:
              - serviceAccountToken: {path: token}
              - configMap: {name: kube-root-ca.crt}
              - downwardAPI:
                  items: [{path: namespace, fieldRef: {fieldPath: metadata.namespace}}]
