"""The pieces that a backlog is read in."""

from collections.abc import AsyncGenerator, Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from resolver.kafka.message import Message

Progress = Callable[[int, int | None], None]
"""Takes how much more of a source has been read, and how much there is in all."""


class Chunk(Protocol):
    """Documents on their way to another process."""

    @property
    def source(self) -> str: ...

    def documents(self) -> list[bytes]: ...

    def place(self, index: int, /) -> str: ...

    def fault(self, index: int, /) -> str | None:
        """Why a document could not be read as a Work, if the reader already knows."""


@dataclass
class Listed:
    """A chunk whose documents are already apart."""

    source: str
    texts: list[bytes]
    places: list[str]
    faults: list[str | None] | None = None

    def documents(self) -> list[bytes]:
        return self.texts

    def place(self, index: int) -> str:
        return self.places[index]

    def fault(self, index: int) -> str | None:
        return self.faults[index] if self.faults else None


class Parcel(NamedTuple):
    chunk: Chunk
    position: Any
    """Where to resume once this parcel is done, as JSON that only its source understands."""
    messages: list[Message] | None = None
    """From Kafka: the chunk's messages, with the tombstones between them."""


class Source(Protocol):
    def identity(self) -> Any:
        """What must be the same, as JSON, for a run to be resumed."""

    def parcels(self, position: Any, most: int | None, progress: Progress) -> AsyncGenerator[Parcel, None]:
        """The backlog after `position`, in the same order on every run, `most` documents at a time."""
