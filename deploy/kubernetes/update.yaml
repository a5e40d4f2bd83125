apiVersion: batch/v1
kind: CronJob
metadata:
  name: resolver-update
spec:
  # On Sundays this is after the weekly ingest, which takes the store back to the day of LC's bulk files.
  schedule: "47 14 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      # LC blocks a client that asks again after a refusal. The next day's run loses nothing.
      backoffLimit: 0
      activeDeadlineSeconds: 82800
      template:
        spec:
          # A Service named `resolver` would otherwise set RESOLVER_PORT to a URL.
          enableServiceLinks: false
          automountServiceAccountToken: false
          restartPolicy: Never
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            fsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: update
              image: authoritative-id-resolver:0.2.0
              args: [update]
              envFrom:
                - configMapRef: {name: resolver}
                # It writes to the store, as the ingest does.
                - secretRef: {name: resolver-ingest, optional: true}
              resources:
                requests: {cpu: 100m, memory: 256Mi}
                limits: {cpu: "1", memory: 1Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              emptyDir: {sizeLimit: 1Gi}
