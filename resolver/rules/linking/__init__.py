"""Linking: gives a heading that has no identifier the one record that it names, or says why none is safe."""

from resolver.rules.linking.headings import match_heading
from resolver.rules.linking.matching import Match

__all__ = ["Match", "match_heading"]
