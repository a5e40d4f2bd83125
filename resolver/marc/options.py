"""What a user can say about how to read MARC."""

import re
from typing import Final

from msgspec import Struct

from resolver.errors import InvalidSetting
from resolver.marc.encodings import encoding_named
from resolver.marc.fields import is_control

_RECORD_ID: Final = re.compile(r"([0-9A-Za-z]{3}) ?[$|]?([0-9a-z]?)")


class ReadOptions(Struct, frozen=True):
    """Raises InvalidSetting, naming the flag."""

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
