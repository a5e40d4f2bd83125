# For a pipeline with no Kafka: resolves the last hour's Works from one index into another.
# The windows overlap, so two runs in a row can fail with no Work missed.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: resolver-replay-window
spec:
  schedule: "*/15 * * * *"
  timeZone: Etc/UTC
  # Forbid would leave windows out behind a long run. Two runs can safely write the same Work.
  concurrencyPolicy: Allow
  jobTemplate:
    spec:
      backoffLimit: 3
      template:
        spec:
          # A Service named `resolver` would otherwise set RESOLVER_PORT to a URL.
          enableServiceLinks: false
          automountServiceAccountToken: false
          # The pod and its volume outlive a failure, so the next attempt goes on from the checkpoint.
          restartPolicy: OnFailure
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            fsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: replay
              image: authoritative-id-resolver:0.2.0
              args: [replay, --since, now-1h, --out, /data/run, --resume]
              envFrom:
                - configMapRef: {name: resolver}
                - secretRef: {name: resolver-replay, optional: true}
              env:
                # An index of Works as the transformers emit them.
                - {name: RESOLVER_FROM_INDEX, value: "http://elasticsearch:9200/works-source"}
                # The index that the minter reads. It must exist.
                - {name: RESOLVER_TO_INDEX, value: "http://elasticsearch:9200/works-resolved"}
                - {name: RESOLVER_PROCESSES, value: "2"}
              resources:
                requests: {cpu: "1", memory: 1Gi}
                limits: {cpu: "2", memory: 2Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              emptyDir: {sizeLimit: 2Gi}
