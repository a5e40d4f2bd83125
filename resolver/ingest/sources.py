"""Turns what the user named (paths, folders, URLs, vocabularies) into files on disk."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from datetime import date
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Final, NamedTuple

from resolver.authorities.holdings import utc_day
from resolver.authorities.reading import format_of
from resolver.errors import InvalidInput
from resolver.files import Input, open_inputs, size_of
from resolver.files.sources import files_of, is_url, open_file
from resolver.progress import Progress

LC_DOWNLOADS = "https://id.loc.gov/download/authorities"
MESH_DOWNLOADS = "https://nlmpubs.nlm.nih.gov/projects/mesh/MESH_FILES/xmlmesh"

_LC_FILES: Final = {"lcsh": "subjects", "lcnaf": "names", "lcgft": "genreForms"}
_GZIP: Final = b"\x1f\x8b"
_NAMED: Final = (*_LC_FILES, "mesh")
_COMPANION_NAMES: Final = ("readme", "licen", "copying", "notice")
_COMPANION_SUFFIXES: Final = (".md", ".dtd", ".xsd", ".md5", ".sha1", ".sha256", ".pdf")


class _Download(NamedTuple):
    path: Path
    name: str


class Sources(ExitStack):
    """Keeps its downloads until it is left, so that a load that fails need not fetch them again."""

    def __init__(self, names: Sequence[str], downloads: Path | None, progress: Progress) -> None:
        super().__init__()
        self._names = list(dict.fromkeys(names))
        self._downloads = downloads
        self._progress = progress

    def files(self) -> Iterator[tuple[Input, date | None]]:
        """Each with the day that its source was made, where that can be told."""
        # A mistyped path is reported before an hour's download.
        sizes = [_size(name) for name in self._names if not _is_remote(name)]
        fetched = {name: self._fetch(name) for name in self._names if _is_remote(name)}
        sizes += [each.path.stat().st_size for downloads in fetched.values() for each in downloads]
        self._progress.start_reading(None if None in sizes else sum(filter(None, sizes)))
        for name in self._names:
            if name in fetched:
                opened = [open_file(*each, self._progress.read) for each in fetched[name]]
                paths = [each.path for each in fetched[name]]
            else:
                opened = [open_inputs(name, self._progress.read)]
                paths = [] if name == "-" else files_of(Path(name))
            day = min((_day_made(path) for path in paths if path.is_file()), default=None)
            yield from ((file, day) for files in opened for file in files if not _is_companion(file, name))

    def _fetch(self, name: str) -> list[_Download]:
        if name.lower() == "mesh":
            return self._fetch_mesh()
        if name.lower() in _LC_FILES:
            return [self._download(f"{LC_DOWNLOADS}/{_LC_FILES[name.lower()]}.madsrdf.jsonld.gz")]
        return [self._download(name)]

    def _fetch_mesh(self) -> list[_Download]:
        from resolver.files.downloads import NotPublished

        # NLM publishes each year's MeSH late in the year before.
        now = date.today().year
        for year in (now + 1, now, now - 1):
            with suppress(NotPublished):
                edition = []
                # The smallest comes first. The files of a new year do not all appear on one day.
                for name in (f"qual{year}.xml", f"desc{year}.gz", f"supp{year}.gz"):
                    edition.append(self._download(f"{MESH_DOWNLOADS}/{name}"))
                    if _is_web_page(edition[-1]):
                        break
                else:
                    return edition
        raise InvalidInput(
            f"{MESH_DOWNLOADS}: has no whole edition of MeSH for {now - 1} to {now + 1}. "
            "Name the URLs of its desc, qual and supp files instead"
        )

    def _download(self, url: str) -> _Download:
        from resolver.files.downloads import download, without_secrets

        name = without_secrets(url)
        on_progress = partial(self._progress.downloaded, name)
        return _Download(self.enter_context(download(url, self._downloads, on_progress)), name)


def _size(name: str) -> int | None:
    if name.isalpha() and not Path(name).exists():
        raise InvalidInput(f"{name}: no such file or folder, and the downloads are {', '.join(_NAMED)}")
    return size_of(name)


def _is_web_page(download: _Download) -> bool:
    """NLM answers for a missing file with a web page, and calls that a success."""
    with download.path.open("rb") as file:
        head = file.read(1000)
    if download.name.endswith(".gz"):
        return not head.startswith(_GZIP)
    return not head.strip() or re.search(rb"<(!doctype\s+)?html", head, re.IGNORECASE) is not None


def _day_made(path: Path) -> date:
    """Copying a file gives it a new time, but gzip keeps the original's in its header."""
    with path.open("rb") as file:
        head = file.read(8)
    packed = int.from_bytes(head[4:], "little") if head.startswith(_GZIP) else 0
    return utc_day(max(min(path.stat().st_mtime, packed or time.time(), time.time()), 0))


def _is_remote(name: str) -> bool:
    """A file or folder that is called `mesh` outranks the download."""
    return is_url(name) or (name.lower() in _NAMED and not Path(name).exists())


def _is_companion(file: Input, source: str) -> bool:
    """A README or a checksum that came in a folder or an archive. Any other unknown file is an error."""
    path = PurePosixPath(file.name.replace("!", "/").lower())
    by_name = path.name.startswith(_COMPANION_NAMES) or path.suffix in _COMPANION_SUFFIXES
    return by_name and file.name != str(Path(source)) and format_of(file) is None
