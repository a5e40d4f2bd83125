import pickle

import pytest

from resolver.marc import ReadOptions
from resolver.replay.reading import read_chunks


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """The documents in a file with this content, each chunk having been pickled as for another process."""
    path = tmp_path_factory.mktemp("reading") / "input"

    def documents(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        chunks = map(pickle.loads, map(pickle.dumps, read_chunks(str(path), None, ReadOptions(**options))))
        return [document for chunk in chunks for document in chunk.read()]

    return documents
