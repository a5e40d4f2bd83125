"""What the worker, replay and the API need of Kafka: connecting, and sending without loss."""
