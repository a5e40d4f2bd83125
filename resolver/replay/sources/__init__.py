"""Where a backlog comes from: files, a Kafka topic or an Elasticsearch index."""
