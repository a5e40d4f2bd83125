"""The Label rule: how an authority record stands to a catalogue's heading."""

from resolver.rules.labels.fit import Fit, fit_of
from resolver.rules.labels.relation import has_same_label, relate

__all__ = ["Fit", "fit_of", "has_same_label", "relate"]
