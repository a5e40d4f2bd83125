# The Concepts API and the cataloguer's page. It also fills the findings index, which Grafana reads.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: resolver-serve
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: resolver-serve}
  template:
    metadata:
      labels: {app.kubernetes.io/name: resolver-serve}
    spec:
      # A Service named `resolver` would otherwise set RESOLVER_PORT to a URL.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: serve
          image: authoritative-id-resolver:0.2.0
          args: [serve]
          envFrom:
            - configMapRef: {name: resolver}
            - secretRef: {name: resolver-serve, optional: true}
          env:
            - {name: RESOLVER_FINDINGS, value: "http://elasticsearch:9200/resolver-findings"}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          # An outage of the store fails only /readyz, since a restart would not cure it.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 15
            timeoutSeconds: 5
            failureThreshold: 4
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {cpu: "2", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          emptyDir: {sizeLimit: 2Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: resolver-serve
spec:
  selector: {app.kubernetes.io/name: resolver-serve}
  ports:
    - {name: http, port: 8000, targetPort: http}
