import pickle

import pytest

from resolver.files import open_inputs
from resolver.marc import ReadOptions
from resolver.replay.files import read_chunks


def chunks_in(path, on_progress=None, **options):
    for file in open_inputs(path, on_progress):
        yield from read_chunks(file, ReadOptions(**options))


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """The documents in a file with this content, each chunk having been pickled as for another process."""
    path = tmp_path_factory.mktemp("reading") / "input"

    def documents(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        chunks = map(pickle.loads, map(pickle.dumps, chunks_in(path, **options)))
        return [document for chunk in chunks for document in chunk.read()]

    return documents
