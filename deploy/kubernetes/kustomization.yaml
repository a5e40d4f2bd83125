# replay.yaml is not listed, because applying it starts a backfill.
# Nor is replay-window.yaml, which is for a pipeline with no workers.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [settings.yaml, worker.yaml, serve.yaml, ingest.yaml, update.yaml]
images:
  - {name: authoritative-id-resolver, newName: authoritative-id-resolver, newTag: 0.2.0}
