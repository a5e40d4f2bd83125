"""The long-running stage, between two Kafka topics or two indices."""
