"""The Label rule: how an authority record stands to a catalogue's heading."""

from resolver.resolution.labels.relation import is_plainly_same, relate

__all__ = ["is_plainly_same", "relate"]
