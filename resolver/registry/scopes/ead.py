"""Reads a finding aid in EAD 2002 or EAD 3."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Final

from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.xml import Element, local_name, read_document
from resolver.registry.scopes.items import Item, Subtree

_COMPONENT: Final = re.compile(r"c(0[1-9]|1[0-2])?")
_PERSISTENT_TYPES: Final = {"ark", "aspace_uri", "doi", "handle", "purl", "uri", "url", "urn"}
_LANGUAGES: Final = (
    "{*}eadheader/{*}profiledesc/{*}langusage/{*}language[@langcode]",
    "{*}control/{*}languagedeclaration/{*}language[@langcode]",
)
_OWN_IDS: Final = ("{*}eadheader/{*}eadid", "{*}control/{*}recordid")
_OWN_TITLES: Final = ("*/{*}filedesc/{*}titlestmt/{*}titleproper",)


def read_ead(file: Input, subtree: Subtree, skip_unnumbered: bool) -> None:
    tops = list(read_document(file).iter("{*}archdesc"))
    if not tops:
        raise InvalidInput(f"{file.name}: is XML, but not a finding aid: it has no <archdesc>")
    for top in tops:
        _FindingAid(file, top, subtree, skip_unnumbered).read(top, subtree.level((), file.name))


class _FindingAid:
    def __init__(self, file: Input, top: Element, subtree: Subtree, skip_unnumbered: bool) -> None:
        self._name = file.name
        # The parser does not count the blank lines before the document.
        self._lines_above = file.head.removesuffix(file.head.lstrip()).count(b"\n")
        self._subtree = subtree
        self._skip_unnumbered = skip_unnumbered
        self._top = top
        languages = (each.get("langcode") for each in _in_header(top, _LANGUAGES))
        self._language = next(filter(None, languages), subtree.language)

    def read(self, element: Element, parent: Item | None) -> None:
        identifier, source = _identifiers(element)
        if element is self._top:
            identifier = identifier or next(map(_text, _in_header(element, _OWN_IDS)), "")
        if not identifier and self._skip_unnumbered and element is not self._top:
            self._subtree.skipped += 1
        else:
            parent = self._add_unit(element, identifier, source, parent)
        for component in _components(element):
            self.read(component, parent)

    def _add_unit(self, element: Element, identifier: str, source: str | None, parent: Item | None) -> Item:
        add = self._subtree.add
        titles = [(each, _text(each)) for each in element.iterfind("{*}did/{*}unittitle")]
        own_titles = map(_text, _in_header(element, _OWN_TITLES)) if element is self._top else ()
        label = next(filter(None, [*(text for _, text in titles), *own_titles]), identifier)
        unit = add(Item("unit", self._place(element), label, identifier, parent, source=source))

        earlier: Counter[str] = Counter()
        for title, text in titles:
            language = (title.get("lang") or self._language).strip().lower()
            disambiguator = {0: None, 1: "alt"}.get(earlier[language], f"alt{earlier[language]}")
            earlier[language] += 1
            add(Item("description", self._place(title), text, language, unit, disambiguator))
        for date in element.iterfind("{*}did//{*}unitdate"):
            if text := _text(date) or date.get("normal", ""):
                add(Item("date", self._place(date), text, parent=unit))
        for date in element.iterfind("{*}did/{*}unitdatestructured"):
            if text := _structured_date(date):
                add(Item("date", self._place(date), text, parent=unit))
        return unit

    def _place(self, element: Element) -> str:
        line: int = element.sourceline  # type: ignore[assignment]
        return f"{self._name}: line {line + self._lines_above}, <{local_name(element)}>"


def _identifiers(element: Element) -> tuple[str, str | None]:
    """The unit's reference, and its persistent identifier. NIOD gives both as `unitid`."""
    references: list[tuple[bool, bool, str]] = []
    source = None
    for unitid in element.iterfind("{*}did/{*}unitid"):
        stated_type = (unitid.get("type") or unitid.get("localtype") or "").lower()
        if not (text := _text(unitid)):
            continue
        if stated_type in _PERSISTENT_TYPES:
            source = source or text
        else:
            references.append((unitid.get("audience") == "internal", bool(stated_type), text))
    # Public before internal, untyped before typed (`type="former"`), and otherwise the first.
    references.sort(key=lambda each: each[:2])
    return references[0][2] if references else "", source


def _structured_date(date: Element) -> str:
    """`1940/1945, 1950`, for a range and a single date."""

    def written(element: Element | None) -> str:
        return "" if element is None else _text(element) or element.get("standarddate", "")

    spans = (
        written(each)
        if local_name(each) == "datesingle"
        else f"{written(each.find('{*}fromdate'))}/{written(each.find('{*}todate'))}"
        for each in date.iter("{*}datesingle", "{*}daterange")
    )
    return ", ".join(span for span in spans if span.strip("/"))


def _components(element: Element) -> Iterator[Element]:
    """The units just below this one, through any `dsc` between."""
    for child in element.iterchildren("{*}*"):
        if _COMPONENT.fullmatch(local_name(child)):
            yield child
        else:
            yield from _components(child)


def _in_header(top: Element, paths: tuple[str, ...]) -> list[Element]:
    ead = top.getparent()
    return [] if ead is None else [each for path in paths for each in ead.iterfind(path)]


def _text(element: Element) -> str:
    return " ".join("".join(map(str, element.itertext())).split())
