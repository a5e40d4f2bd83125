"""What the batch commands share: chunks, their processes, the checkpoint and the output folder."""
