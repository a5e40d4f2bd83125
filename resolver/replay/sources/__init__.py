"""Where a backlog comes from: files or a Kafka topic. For an index, see `replay.indices`."""
