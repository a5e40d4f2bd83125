"""Works in and out: finds the headings in their JSON, and patches its bytes."""
