"""A message on its way out."""

from collections.abc import Sequence

from msgspec import Struct

Headers = Sequence[tuple[str, bytes | None]]


class Message(Struct, gc=False):
    key: bytes | None
    value: bytes | None
    headers: Headers = ()
    spare_key: bytes | None = None
    """For a message with no key, in case its topic is compacted and so demands one."""
    spread: int | None = None
    """Chooses the partition. If None, it is worked out from the key."""

    def wrapping(self) -> int:
        """The bytes in its key and headers."""
        return len(self.key or b"") + sum(len(name) + len(value or b"") for name, value in self.headers)
