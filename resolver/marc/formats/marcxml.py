"""MARCXML (`.xml`): a record, a collection, or an OAI-PMH or SRU response."""

import codecs
import re
from collections.abc import Iterator, Sequence
from typing import Final

from resolver.errors import InvalidInput, InvalidSetting
from resolver.files import Input
from resolver.files.xml import WEB_PAGE, is_web_page, is_xml
from resolver.marc.encodings import MARC8, encoding_named
from resolver.marc.fields import Field
from resolver.marc.formats.markup import ATTRIBUTES, COMMENT, PREFIX, escaped, find_records
from resolver.marc.formats.text import cut_text, gaps_in, read_text
from resolver.marc.formats.xml_record import SLIM, XmlRecord, element_of
from resolver.marc.record import Record
from resolver.marc.span import Cut, Frame, Span

NAME = "xml"

_ROOTS: Final = (b"collection", b"record", b"searchRetrieveResponse", b"OAI-PMH")
_ROOT: Final = re.compile(rb"(?>[^<]++|%b|<[?!][^<>]*+>?)*+<(%b([\w.-]++))[^<>]*+>?" % (COMMENT, PREFIX))
_FIELD: Final = re.compile(rb"<%b(?:controlfield|datafield)\b" % PREFIX)
_DECLARED: Final = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.: -]+)""")
_NAMESPACE: Final = re.compile(rb"""\sxmlns:[\w.-]+\s*=\s*(?:"[ !#-~]*"|'[ -&(-~]*')""")
_ENTITY: Final = re.compile(rb"""<!ENTITY\s+([\w.-]+)\s+["']""")
_OTHER_FORMAT: Final = re.compile(rb'\x1e\x1d|=LDR  |[0-9]{9} LDR   L |"fields"\s*:\s*\[')


def recognises(file: Input) -> bool:
    root = _ROOT.match(file.head) if is_xml(file) and not is_web_page(file) else None
    return bool(root and (root[2] in _ROOTS or _FIELD.search(file.head)))


def cut(file: Input) -> Iterator[Cut]:
    """Raises InvalidInput if the file stops between records, since nothing else would show that."""
    root = _ROOT.match(file.head)
    if is_web_page(file) or not root:
        raise InvalidInput(f"{file.name}: {WEB_PAGE if root else 'the XML is damaged or cut short'}")
    if entity := _ENTITY.search(root[0]):
        raise InvalidInput(
            f"{file.name}: has the XML entity &{entity[1].decode()}; and entities are never expanded"
        )
    namespaces = b"".join(dict.fromkeys(_NAMESPACE.findall(file.head)))
    last, rest, unclosed = Cut(b""), b"", 0
    root_tag = re.compile(rb"<(/?)%b%b%b>" % (PREFIX, re.escape(root[2]), ATTRIBUTES))
    for last in cut_text(file, find_records, _declared(file), namespaces):
        rest = last.data[last.bounds[-1][1] :] if last.bounds else rest + last.data
        gaps = re.sub(COMMENT, b"", gaps_in(last))
        unclosed += sum(-1 if is_end else 1 for is_end in root_tag.findall(gaps))
        yield last
        if _OTHER_FORMAT.search(gaps):
            raise InvalidInput(f"{file.name}: holds MARC in another format too: keep each in its own file")
    if last.first == 1 and not last.bounds and root[2] not in _ROOTS:
        raise InvalidInput(
            f"{file.name}: is XML, but not MARCXML: its <{root[2].decode()}> holds no <record>"
        )
    ends_in_a_record = last.bounds and not rest and not last.data.endswith(b"record>")
    # Files may have been joined, so the last one's end tag is not enough.
    is_closed = unclosed <= 0 and (root_tag.search(rest) or root[0].endswith(b"/>"))
    if not (is_closed or ends_in_a_record or (root[2] == b"record" and last.first + len(last.bounds) > 1)):
        raise InvalidInput(f"{file.name}: the XML is cut short: <{root[1].decode()}> is never closed")


def _declared(file: Input) -> str:
    """An encoding that is not known is passed over, and the bytes are left to tell."""
    declaration = _DECLARED.match(file.head)
    name = declaration[1].decode() if declaration else "utf-8"
    try:
        return "marc-8" if encoding_named(name) is MARC8 else codecs.lookup(name).name
    except (InvalidSetting, LookupError):
        return "ascii"


def read(span: Span) -> tuple[list[Record], bytes]:
    return read_text(span, XmlRecord, with_lines=False)


def write(leader: str, fields: Sequence[Field], ordinal: int) -> bytes:
    lines = [f"<leader>{escaped(leader)}</leader>", *(element_of(field) for field in fields)]
    return "\n  ".join(["<record>", *lines]).encode() + b"\n</record>\n"


def frame(head: bytes) -> Frame:
    header = b'<?xml version="1.0" encoding="UTF-8"?>\n<collection xmlns="%b">\n' % SLIM
    return Frame(header, footer=b"</collection>\n")
