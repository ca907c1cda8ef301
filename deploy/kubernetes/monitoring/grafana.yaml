apiVersion: apps/v1
kind: Deployment
metadata:
  name: grafana
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: grafana}
  template:
    metadata:
      labels: {app.kubernetes.io/name: grafana}
    spec:
      securityContext:
        runAsNonRoot: true
        runAsUser: 472
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: grafana
          image: grafana/grafana:12.1.0
          volumeMounts:
            - {name: config, subPath: grafana.ini, mountPath: /etc/grafana/grafana.ini}
            - name: config
              subPath: datasource.yaml
              mountPath: /etc/grafana/provisioning/datasources/aoilab.yaml
            - name: config
              subPath: provider.yaml
              mountPath: /etc/grafana/provisioning/dashboards/aoilab.yaml
            - {name: config, subPath: dashboard.json, mountPath: /etc/grafana/dashboards/aoilab.json}
            - {name: data, mountPath: /var/lib/grafana}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          readinessProbe:
            httpGet: {path: /api/health, port: 3000}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
      volumes:
        - name: config
          configMap: {name: grafana}
        - name: data
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: grafana
spec:
  selector: {app.kubernetes.io/name: grafana}
  ports:
    - {name: http, port: 3000}
