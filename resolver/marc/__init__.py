"""The one place where MARC's bytes are decoded and written. It knows nothing of headings or rules.

`read_spans` cuts a file into spans, `Span.read` gives their records, `Record.edited` changes one, and a
`Layout` puts them together again.
"""

from resolver.marc.fields import (
    CannotHold,
    Field,
    Kind,
    Subfield,
    UnreadableField,
    UnreadableRecord,
    from_pymarc,
    tags,
    to_pymarc,
)
from resolver.marc.formats import FORMATS, format_of, read_spans
from resolver.marc.layout import Layout, layouts
from resolver.marc.record import Record
from resolver.marc.span import ReadOptions, Span

__all__ = [
    "FORMATS",
    "CannotHold",
    "Field",
    "Kind",
    "Layout",
    "ReadOptions",
    "Record",
    "Span",
    "Subfield",
    "UnreadableField",
    "UnreadableRecord",
    "format_of",
    "from_pymarc",
    "layouts",
    "read_spans",
    "tags",
    "to_pymarc",
]
