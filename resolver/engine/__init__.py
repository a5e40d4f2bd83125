"""Takes a batch from bytes to bytes. The worker, replay and the API share all of it."""
