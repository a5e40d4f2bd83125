# Shared by every command. Pods read it when they start, so restart them after a change.
apiVersion: v1
kind: ConfigMap
metadata:
  name: resolver
data:
  RESOLVER_STORE: http://elasticsearch:9200/authoritative-concepts
  RESOLVER_BROKERS: kafka:9092
  # `ingest` and `update` refuse a load that drops, or changes the meaning of, more than this share.
  RESOLVER_MAX_CHANGE: "0.05"
