# Shared by every command. Pods read it when they start, so restart them after a change.
apiVersion: v1
kind: ConfigMap
metadata:
  name: resolver
data:
  RESOLVER_STORE: http://elasticsearch:9200/authoritative-concepts
  RESOLVER_BROKERS: kafka:9092
