# The merge may watch the shards' Job, and nothing else.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: sweep-merge
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: sweep-merge
rules:
  - apiGroups: [batch]
    resources: [jobs]
    resourceNames: [sweep-shards]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: sweep-merge
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: sweep-merge}
subjects: [{kind: ServiceAccount, name: sweep-merge}]
