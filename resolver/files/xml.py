"""Streams XML. It fetches no DTD or schema and expands no entities."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Final

from lxml import etree

from resolver.errors import InvalidInput
from resolver.files.inputs import HEAD, LARGEST_RECORD, Input

Element = etree._Element

WEB_PAGE: Final = "is an HTML page (a server's error page?), not data"

_STARTS_HTML: Final = re.compile(rb"\s*(<[?!][^>]*>\s*){0,9}<(html|head|body|h1)\b", re.IGNORECASE)


def is_xml(file: Input) -> bool:
    return file.head.lstrip().startswith(b"<")


def is_web_page(file: Input) -> bool:
    return bool(_STARTS_HTML.match(file.head))


def local_name(element: Element) -> str:
    """An element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def opening_tags(file: Input) -> list[str]:
    """The `{namespace}name` of each element that starts in the file's head, the root first. Reads nothing."""
    parser = _parser(file, events=("start",))
    with suppress(etree.XMLSyntaxError):
        parser.feed(file.head.lstrip())
    return [element.tag for _, element in parser.read_events()]


def read_elements(file: Input, tags: Collection[str], largest: int = LARGEST_RECORD) -> Iterator[Element]:
    """Each element with one of the tags (`{*}record` is in any namespace or none), as it ends.

    An element is emptied when the next is asked for. Raises InvalidInput if the document is damaged or
    unclosed, uses entities, nests more than 256 deep, or goes for `largest` bytes without such an element.
    """
    parser = _parser(file, events=("end",), tag=list(tags))
    for element in _events(file, parser, largest):
        yield element
        _forget(element)
    _close(file, parser)


def read_children(file: Input) -> Iterator[Element]:
    """Each child of the root, whatever its name, in the manner of `read_elements`."""
    parser = _parser(file, events=("end",))
    for element in _events(file, parser, LARGEST_RECORD, _is_child_of_root):
        yield element
        _forget(element)
    _close(file, parser)


def read_document(file: Input, largest: int = 256 << 20) -> Element:
    """The root of the whole document, with the refusals of `read_elements`."""
    parser = _parser(file, events=())
    for _ in _events(file, parser, largest):
        pass
    return _close(file, parser)


def _parser(file: Input, **options: Any) -> Any:
    # Leave collect_ids on: with it off, libxml2 loads the external DTD whatever load_dtd says.
    return etree.XMLPullParser(
        encoding="utf-8" if file.marked_unicode else None,
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        **options,
    )


def _is_child_of_root(element: Element) -> bool:
    parent = element.getparent()
    return parent is not None and parent.getparent() is None


def _forget(element: Element) -> None:
    element.clear()
    for finished in (element, *element.iterancestors()):
        while (parent := finished.getparent()) is not None and finished.getprevious() is not None:
            del parent[0]


def _events(
    file: Input, parser: Any, largest: int, wanted: Callable[[Element], bool] | None = None
) -> Iterator[Element]:
    pending = 0
    block = file.stream.read(HEAD).lstrip()
    while block:
        with _reporting_damage(file):
            parser.feed(block)
        # At an undefined entity lxml raises nothing, and would take the next block for a new document.
        for fault in parser.feed_error_log.filter_from_fatals():
            raise _damage(file, f"{fault.message}, line {fault.line}")
        pending += len(block)
        for _, element in parser.read_events():
            if wanted is None or wanted(element):
                pending = 0
                _refuse_entities(file, element)
                yield element
        if pending > largest:
            raise InvalidInput(f"{file.name}: an XML record is larger than the limit of {largest >> 20} MB")
        block = file.stream.read(HEAD)


def _close(file: Input, parser: Any) -> Element:
    with _reporting_damage(file):
        root: Element = parser.close()
    _refuse_entities(file, root)
    return root


@contextmanager
def _reporting_damage(file: Input) -> Iterator[None]:
    try:
        yield
    except etree.XMLSyntaxError as error:
        raise _damage(file, error.msg) from None


def _damage(file: Input, cause: str) -> InvalidInput:
    if is_web_page(file):
        return InvalidInput(f"{file.name}: {WEB_PAGE}")
    if cause.startswith("Excessive depth"):  # libxml2 goes on to advise an option that users cannot set.
        return InvalidInput(f"{file.name}: the XML nests deeper than the limit of 256")
    return InvalidInput(f"{file.name}: the XML is damaged or cut short: {cause}")


def _refuse_entities(file: Input, element: Any) -> None:
    """An entity that is left unexpanded would silently cut a label short, so it is refused."""
    dtd = element.getroottree().docinfo.internalDTD
    if dtd is not None:
        declared = (entity.name for entity in dtd.iterentities() if entity.system_url is None)
        used = (entity.name for entity in element.iter(etree.Entity))
        if name := next(declared, None) or next(used, None):
            raise InvalidInput(f"{file.name}: has the XML entity &{name}; and entities are never expanded")
