"""Turns what the user named (paths, folders, URLs, vocabularies) into files on disk."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from datetime import date
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Final, NamedTuple

from resolver.authorities.reading import format_of
from resolver.errors import InvalidInput
from resolver.files import Input, open_inputs, size_of
from resolver.files.sources import is_url, open_file
from resolver.ingest.progress import Progress

LC_DOWNLOADS = "https://id.loc.gov/download/authorities"
MESH_DOWNLOADS = "https://nlmpubs.nlm.nih.gov/projects/mesh/MESH_FILES/xmlmesh"

_LC_FILES: Final = {"lcsh": "subjects", "lcnaf": "names", "lcgft": "genreForms"}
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

    def files(self) -> Iterator[Input]:
        # A mistyped path is reported before an hour's download.
        sizes = [_size(name) for name in self._names if not _is_remote(name)]
        fetched = {name: self._fetch(name) for name in self._names if _is_remote(name)}
        sizes += [each.path.stat().st_size for downloads in fetched.values() for each in downloads]
        self._progress.start_reading(None if None in sizes else sum(filter(None, sizes)))
        for name in self._names:
            if name in fetched:
                opened = [open_file(*each, self._progress.read) for each in fetched[name]]
            else:
                opened = [open_inputs(name, self._progress.read)]
            yield from (file for files in opened for file in files if not _is_companion(file, name))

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
                descriptors = self._download(f"{MESH_DOWNLOADS}/desc{year}.gz")
                if _is_gzip(descriptors.path):
                    others = (f"{MESH_DOWNLOADS}/qual{year}.xml", f"{MESH_DOWNLOADS}/supp{year}.gz")
                    return [descriptors, *map(self._download, others)]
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


def _is_gzip(path: Path) -> bool:
    """A server can answer for a missing file with a web page, and call that a success."""
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _is_remote(name: str) -> bool:
    """A file or folder that is called `mesh` outranks the download."""
    return is_url(name) or (name.lower() in _NAMED and not Path(name).exists())


def _is_companion(file: Input, source: str) -> bool:
    """A README or a checksum that came in a folder or an archive. Any other unknown file is an error."""
    path = PurePosixPath(file.name.replace("!", "/").lower())
    by_name = path.name.startswith(_COMPANION_NAMES) or path.suffix in _COMPANION_SUFFIXES
    return by_name and file.name != str(Path(source)) and format_of(file) is None
