"""MARC's serialisations, one module each."""

from collections.abc import Iterator
from typing import Final

from resolver.errors import InvalidInput, InvalidSetting
from resolver.files import Input
from resolver.files.xml import WEB_PAGE, is_web_page
from resolver.marc.formats import aleph, iso2709, marcjson, marcxml, mrk
from resolver.marc.span import Format, ReadOptions, Span

_IN_ORDER_OF_TRIAL: Final[list[Format]] = [iso2709, marcxml, mrk, aleph, marcjson]
FORMATS: Final = {each.NAME: each for each in _IN_ORDER_OF_TRIAL}


def format_named(name: str) -> Format:
    if name not in FORMATS:
        raise InvalidSetting(f"--format: {name!r} is not one of {', '.join(FORMATS)}")
    return FORMATS[name]


def format_of(file: Input) -> str | None:
    """The name of a file's serialisation, told by its content. None if it is not MARC. Reads nothing."""
    return next((name for name, each in FORMATS.items() if each.recognises(file)), None)


def read_spans(
    file: Input, options: ReadOptions | None = None, format: str | None = None, earlier: int = 0
) -> Iterator[Span]:
    """A file in spans of about a megabyte, cut the same way on every run. An empty file has none.

    Raises InvalidInput if it is not MARC, and where its packing is damaged.
    """
    if not (name := format or format_of(file)):
        if is_web_page(file):
            raise InvalidInput(f"{file.name}: {WEB_PAGE}")
        if file.head.strip() not in (b"", b"[]"):
            raise InvalidInput(
                f"{file.name}: is not MARC: neither ISO 2709, MARCXML, MarcEdit's .mrk, MARC-in-JSON "
                "nor Aleph sequential"
            )
        return
    for cut in FORMATS[name].cut(file):
        yield Span(file.name, name, cut, options or ReadOptions(), file.saved, FORMATS[name].read, earlier)
