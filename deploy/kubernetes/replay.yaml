# Sends the workers each Work that the store's changes may touch: kubectl create -f replay.yaml
#
# A replay notes the generation that it got to under /data/.local. With the empty volume below it has no note,
# and sends the Works that any change since the store was first filled may touch. To send fewer, mount a lasting
# volume at /data/.local, or set RESOLVER_CHANGED_SINCE to the `changesUpTo` of the last run's summary.
apiVersion: batch/v1
kind: Job
metadata:
  name: resolver-replay
spec:
  backoffLimit: 6
  ttlSecondsAfterFinished: 86400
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
          args: [replay, --changed, --to-topic, works-source, --out, /data/run, --resume]
          envFrom:
            - configMapRef: {name: resolver}
            - secretRef: {name: resolver-replay, optional: true}
          env:
            # An index of Works as the transformers emit them.
            - {name: RESOLVER_FROM_INDEX, value: "http://elasticsearch:9200/works-source"}
            - {name: RESOLVER_RATE, value: "500"}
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
