# replay.yaml is not listed, because applying it starts a backfill.
# Nor are index-worker.yaml and replay-window.yaml, which are for a pipeline with no Kafka.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [settings.yaml, worker.yaml, serve.yaml, ingest.yaml, update.yaml]
images:
  - {name: authoritative-id-resolver, newName: authoritative-id-resolver, newTag: 0.2.0}
