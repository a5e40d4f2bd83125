"""The Label rule: how an authority record stands to a catalogue's heading."""

from resolver.resolution.labels.relation import relate

__all__ = ["relate"]
