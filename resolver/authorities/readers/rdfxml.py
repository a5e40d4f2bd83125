"""LC's or FAST's RDF/XML: a single record, or a graph of many."""

from collections.abc import Iterator
from typing import Final

from lxml import etree
from pyoxigraph import RdfFormat

from resolver.authorities.readers.entries import Piece, ReadOptions, as_pieces
from resolver.authorities.readers.lc_triples import PROPERTIES, own_entries
from resolver.authorities.readers.triples import Triple, parse_triples
from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.xml import is_xml, opening_tags, read_children

_ROOT: Final = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}RDF"
_INHERITED: Final = [f"{{http://www.w3.org/XML/1998/namespace}}{name}" for name in ("base", "lang")]


def recognises(file: Input) -> bool:
    return is_xml(file) and opening_tags(file)[:1] == [_ROOT]


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    return as_pieces(own_entries(_triples(file)))


def _triples(file: Input) -> Iterator[Triple]:
    # The RDF parser would expand entities, so it sees only what the safe XML parser has passed.
    for element in read_children(file):
        for root in element.iterancestors():
            for name in _INHERITED:
                if (value := root.get(name)) and name not in element.attrib:
                    element.set(name, value)
        try:
            yield from parse_triples(etree.tostring(element, with_tail=False), RdfFormat.RDF_XML, PROPERTIES)
        except SyntaxError as error:
            raise InvalidInput(f"{file.name}: line {element.sourceline}: is not valid RDF: {error}") from None
