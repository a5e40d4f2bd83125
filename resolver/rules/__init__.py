"""The rules that decide what a heading's identifier and type should be. No I/O."""
