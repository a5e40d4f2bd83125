"""Files as people save them: compressed or not, in any Unicode encoding, on disk or behind a URL."""

from resolver.files.inputs import Input
from resolver.files.sources import open_inputs, size_of

__all__ = ["Input", "open_inputs", "size_of"]
