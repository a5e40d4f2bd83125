import pickle

import pytest

from resolver.replay.reading import read_chunks
from resolver.replay.reading.chunk import Document


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """The documents in a file with this content, each chunk having been pickled as for another process."""
    path = tmp_path_factory.mktemp("reading") / "input"

    def documents(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return [
            Document(text, chunk.place(index), chunk.fault(index))
            for chunk in map(pickle.loads, map(pickle.dumps, read_chunks(str(path))))
            for index, text in enumerate(chunk.documents())
        ]

    return documents
