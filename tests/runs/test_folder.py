from resolver.runs.chunk import Counts, Processed
from resolver.runs.folder import Folder, Stream

ARRAY = Stream("records.json", b"[", b",", b"]")


def write(folder, *pieces):
    for piece in pieces:
        folder.write(Processed(Counts(), {ARRAY.name: piece}))


def test_a_header_separators_and_a_footer_come_once_however_often_the_run_is_resumed(tmp_path):
    for saved, lost in [([], [b"9"]), ([b"", b"1"], [b"9"]), ([b"2", b""], None), ([], None)]:
        with Folder(tmp_path, [ARRAY], [], {}) as folder:
            folder.begin({}, resume=True)
            write(folder, *saved)
            folder.save()
            write(folder, *lost) if lost else folder.close_streams()
    assert (tmp_path / ARRAY.name).read_bytes() == b"[1,2]"
