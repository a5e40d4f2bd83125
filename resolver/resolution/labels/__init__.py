"""The Label rule: how an authority record stands to a catalogue's heading."""

from resolver.resolution.labels.relation import is_plainly_same, relate
from resolver.resolution.labels.usage import displaces_a_heading

__all__ = ["displaces_a_heading", "is_plainly_same", "relate"]
