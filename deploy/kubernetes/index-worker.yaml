# For a pipeline with no Kafka, in place of worker.yaml. Take RESOLVER_BROKERS out of settings.yaml.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: resolver-index-worker
spec:
  # One follows the index, and the other stands by. More would add no speed.
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: resolver-index-worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: resolver-index-worker}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8000"}
    spec:
      # A Service named `resolver` would otherwise set RESOLVER_PORT to a URL.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: authoritative-id-resolver:0.2.0
          args: [worker]
          envFrom:
            - configMapRef: {name: resolver}
            - secretRef: {name: resolver-index-worker, optional: true}
          env:
            # An index of Works as the transformers emit them.
            - {name: RESOLVER_FROM_INDEX, value: "http://elasticsearch:9200/works-source"}
            # The index that the minter reads. It must exist.
            - {name: RESOLVER_TO_INDEX, value: "http://elasticsearch:9200/works-resolved"}
            # The same as in serve.yaml, which shows it.
            - {name: RESOLVER_FINDINGS, value: "http://elasticsearch:9200/resolver-findings"}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          # An outage of the store or of an index fails only /readyz, since a restart would not cure it.
          # A stall restarts the worker after about 3 minutes. The alert ResolverStalled must fire sooner.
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
            requests: {cpu: 500m, memory: 512Mi}
            limits: {cpu: "2", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          emptyDir: {sizeLimit: 1Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: resolver-index-worker
spec:
  maxUnavailable: 1
  # Workers that are waiting out an outage must not block a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: resolver-index-worker}
