apiVersion: batch/v1
kind: CronJob
metadata:
  name: resolver-ingest
spec:
  schedule: "17 2 * * 0"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 3
      activeDeadlineSeconds: 43200
      template:
        spec:
          # A Service named `resolver` would otherwise set RESOLVER_PORT to a URL.
          enableServiceLinks: false
          automountServiceAccountToken: false
          # The pod and its volume outlive a failure, so the next attempt need not download again.
          restartPolicy: OnFailure
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            fsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: ingest
              image: authoritative-id-resolver:0.2.0
              args: [ingest, lcsh, lcnaf, lcgft, mesh]
              envFrom:
                - configMapRef: {name: resolver}
                - secretRef: {name: resolver-ingest, optional: true}
              env:
                - {name: RESOLVER_PROCESSES, value: "2"}
              resources:
                requests: {cpu: "2", memory: 1Gi}
                limits: {cpu: "2", memory: 2Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              # For the downloads and the scratch file, which are more than a common node has to spare.
              # The cluster's default storage class provides it, and it is deleted with the pod.
              ephemeral:
                volumeClaimTemplate:
                  spec:
                    accessModes: [ReadWriteOnce]
                    resources: {requests: {storage: 40Gi}}
