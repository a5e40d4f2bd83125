"""The Label rule: how an authority record stands to a catalogue's heading."""

from resolver.rules.labels.relation import has_same_label, relate
from resolver.rules.labels.usage import displaces_a_heading

__all__ = ["displaces_a_heading", "has_same_label", "relate"]
