"""What a command asks of a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, Generic, NamedTuple, Protocol, TypeVar

from resolver.authorities.holdings import Holdings
from resolver.runs.chunk import Chunk, Processed, Source
from resolver.stores.protocol import StoreSettings

if TYPE_CHECKING:
    from resolver.runs.folder import Folder

Content = TypeVar("Content")
Read = TypeVar("Read", contravariant=True)


class Stream(NamedTuple):
    """An output file that each chunk appends a piece to."""

    name: str
    header: bytes = b""
    separator: bytes = b""
    """Goes between pieces that are not empty."""
    footer: bytes = b""


FINDINGS: Final = Stream("findings.jsonl")
REJECTED: Final = Stream("rejected.jsonl")


class Processor(Protocol[Read]):
    async def process(self, chunk: Chunk[Read]) -> Processed: ...


class Feed(Protocol):
    """Sends Works on to Kafka."""

    topic: str

    async def __aenter__(self) -> "Feed": ...

    async def __aexit__(self, *failure: object) -> None: ...

    async def send(self, chunk: Chunk[Any], processed: Processed) -> None:
        """Returns once the broker has acknowledged them all."""


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    out: Path | None = None
    dry_run: bool = False
    resume: bool = False
    overwrite: bool = False
    processes: int | None = None
    """By default, one for each core."""
    rate: float | None = None
    store_wait: float = 600


@dataclass(frozen=True, kw_only=True)
class Plan(Generic[Content]):
    command: str
    noun: str
    """What the input holds: `Works` or `records`."""
    source: Source[Content]
    processor: Callable[[], Processor[Content]]
    """It can be pickled. Each process calls it once."""
    streams: Sequence[Stream]
    """The report is written if FINDINGS is one of them."""
    choices: Mapping[str, Any]
    """What a resumed run must share besides its input, as JSON, by its name in a refusal.

    None and False stand for a choice that was not made. `policy` is a Policy.
    """
    store: StoreSettings | None = None
    holdings: Holdings | None = None
    """The store's, as the run begins."""
    feed: Feed | None = None
    tables: Mapping[str, str] = field(default_factory=dict)
    """The columns of the command's own tables in the checkpoint, by name."""
    files: Sequence[str] = ()
    """Those that `conclude` writes."""
    conclude: "Callable[[Folder], Mapping[str, Any]] | None" = None
    """Is called when the input has ended, and returns the command's own keys for the summary.

    Its `warnings` are added to the run's own.
    """
