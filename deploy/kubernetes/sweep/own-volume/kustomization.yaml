# By default Kubernetes does not apply `fsGroup` to a ReadWriteMany volume, which then stays root's.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: {kind: Job, name: sweep-shards}
    patch: |
      - op: add
        path: /spec/template/spec/initContainers
        value:
          - name: own-volume
            image: aoilab
            imagePullPolicy: Always
            # Storage that refuses root is often open to all already, so the shard gets its try.
            command: [sh, -c, "chown 65532 /results/ || true"]
            securityContext:
              runAsNonRoot: false
              runAsUser: 0
              allowPrivilegeEscalation: false
              readOnlyRootFilesystem: true
              capabilities: {drop: [ALL], add: [CHOWN]}
            volumeMounts:
              - {name: results, mountPath: /results}
