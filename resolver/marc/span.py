"""A run of whole records on its way from the reading process to another, and how to read it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Final, Protocol

from msgspec import Struct

from resolver.errors import InvalidSetting
from resolver.files import Input
from resolver.files.inputs import Saved
from resolver.marc.detection import Detector
from resolver.marc.encodings import encoding_named
from resolver.marc.fields import Field, is_control
from resolver.marc.record import Context, Record

_RECORD_ID: Final = re.compile(r"([0-9A-Za-z]{3}) ?[$|]?([0-9a-z]?)")


class ReadOptions(Struct, frozen=True):
    """What a user can say about how to read MARC. Raises InvalidSetting, naming the flag."""

    encoding: str | None = None
    """`--encoding`: the encoding of the records that are not plainly UTF-8."""
    record_id: str | None = None
    """`--record-id`: where a record's number is, such as `999c` or `001`."""
    wellcome_values: bool = False
    """`--label-derived wellcome`, for a record that is made a Work."""

    def __post_init__(self) -> None:
        if self.encoding is not None:
            encoding_named(self.encoding)
        self.number_fields()

    def number_fields(self) -> tuple[tuple[str, str], ...]:
        """The tags and codes to try for a record's number. Sierra exports its own in 907, and Koha in 999."""
        usual = (("001", ""), ("907", "a"), ("999", "c"), ("035", "a"), ("010", "a"))
        if self.record_id is None:
            return usual
        named = _RECORD_ID.fullmatch(self.record_id.strip())
        if not named or (is_control(named[1]) or named[1] == "SYS") == bool(named[2]):
            raise InvalidSetting(
                f"--record-id: {self.record_id!r} is neither a control field, such as 001, "
                "nor a tag with a subfield code, such as 999c"
            )
        return ((named[1], named[2]), *usual)


class Cut(Struct, frozen=True):
    """Some bytes of a file that end where a record does. A file's cuts, joined, are the file."""

    data: bytes
    first: int = 1
    """The number of its first record in the file."""
    line: int = 1
    bounds: Sequence[tuple[int, int]] = ()
    """Where each record starts and ends, if the reading process had to find that out."""
    declared: str | None = None
    """The encoding that the file declares."""
    namespaces: bytes = b""


class Frame(Struct, frozen=True):
    """What stands around and between the records of a new file."""

    header: bytes = b""
    separator: bytes = b""
    footer: bytes = b""


class Format(Protocol):
    """A serialisation. Each module in `formats` is one."""

    NAME: str
    """As `--format` names it. It is the files' extension too."""

    def recognises(self, file: Input) -> bool: ...

    def cut(self, file: Input) -> Iterator[Cut]:
        """Decodes nothing. Raises InvalidInput only where the rest of the file cannot be read."""

    def read(self, span: "Span") -> tuple[list[Record], bytes]:
        """The records, and the bytes after the last."""

    def write(self, leader: str, fields: Sequence[Field], ordinal: int) -> bytes:
        """A record from another serialisation, in UTF-8, as `Record.alone` gives one. Raises CannotHold."""

    def frame(self, head: bytes) -> Frame:
        """For a file in the manner of one that starts with `head`, which may be empty."""


class Span(Struct, frozen=True):
    """It can be pickled. The costly work is done by `read`."""

    source: str
    format: str
    cut: Cut
    options: ReadOptions
    saved: Saved
    reader: Callable[["Span"], tuple[list[Record], bytes]]
    earlier: int = 0
    """How many records came in the files before this one."""

    @property
    def last_ordinal(self) -> int:
        """ISO 2709 has no bounds, and is numbered by its terminators."""
        return self.earlier + self.cut.first - 1 + (len(self.cut.bounds) or self.cut.data.count(b"\x1d"))

    def read(self) -> tuple[list[Record], bytes]:
        """Every record, of whatever kind, and the bytes after the last."""
        return self.reader(self)

    def records(self) -> list[Record]:
        return self.read()[0]

    def context(self, records: Callable[[], Iterable[bytes]]) -> Context:
        named, declared = self.options.encoding, "utf-8" if self.saved.marked else self.cut.declared
        return Context(
            Detector(encoding_named(named) if named else None, records),
            self.options.number_fields(),
            encoding_named(declared) if declared else None,
            self.cut.namespaces,
        )
