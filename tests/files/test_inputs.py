import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resolver.errors import InvalidInput
from resolver.files import open_inputs, size_of
from resolver.files.inputs import read_spans, unpack
from tests.files.damage import damaged

TEXT = "".join(f"{number},Dvořák 𠮷\n" for number in range(6000))
DATA = TEXT.encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def tarred(data):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        member = tarfile.TarInfo("a")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


PACKINGS = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped({"a": data}),
    "tar.gz": lambda data: gzip.compress(tarred(data), mtime=0),
    "gzip in zip": lambda data: zipped({"a.gz": gzip.compress(data, mtime=0)}),
}


def contents(data):
    blocks = (data[start : start + 1001] for start in range(0, len(data), 1001))
    return [file.stream.read() for file in unpack("saved", blocks)]


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_packed_file_gives_its_content(packing):
    assert contents(PACKINGS[packing](DATA)) == [DATA]


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("lost", [1, 5, 500])
def test_a_packed_file_that_is_cut_is_refused(packing, lost):
    with pytest.raises(InvalidInput, match=r"saved.*cut short"):
        contents(PACKINGS[packing](DATA)[:-lost])


@pytest.mark.parametrize("packing", PACKINGS)
@settings(max_examples=40)
@given(st.data())
def test_a_damaged_packed_file_raises_nothing_but_invalid_input(packing, data):
    with suppress(InvalidInput):
        assert all(
            isinstance(each, bytes) for each in contents(data.draw(damaged(PACKINGS[packing](DATA[:300]))))
        )


@pytest.mark.parametrize("rest", [b"", bytes(100), b"x" * 512])
def test_a_tar_that_is_cut_or_damaged_between_members_is_refused(rest):
    with pytest.raises(InvalidInput, match="tar data is damaged or cut short"):
        contents(tarred(b"one")[:1024] + rest)


@pytest.mark.parametrize(
    ("start", "advice"), [(b"\x28\xb5\x2f\xfd", "zstdcat"), (b"SQLite format 3\0", "SQLite database")]
)
def test_a_container_that_is_not_read_is_named(start, advice):
    with pytest.raises(InvalidInput, match=advice):
        contents(start + DATA)


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz"])
@pytest.mark.parametrize("padding", [b"", bytes(4)])
def test_compressed_files_joined_end_to_end_are_all_read(packing, padding):
    assert contents(PACKINGS[packing](DATA * 5) + padding + PACKINGS[packing](b"two")) == [DATA * 5 + b"two"]


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz"])
def test_what_follows_a_compressed_file_is_not_dropped(packing):
    with pytest.raises(InvalidInput, match="damaged"):
        contents(PACKINGS[packing](DATA) + b"More records, not compressed")


@pytest.mark.parametrize("pack", [PACKINGS["zip"], PACKINGS["tar.gz"], lambda data: tarred(data)[:2048]])
def test_archives_joined_end_to_end_are_not_taken_for_one(pack):
    with pytest.raises(InvalidInput, match="joined end to end"):
        contents(pack(b"one") + pack(b"two"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_becomes_unmarked_utf8(encoding):
    assert contents(gzip.compress(TEXT.encode(encoding))) == [DATA]


def test_utf16_that_is_cut_inside_a_character_is_refused():
    with pytest.raises(InvalidInput, match="UTF-16 text is damaged or cut short"):
        contents(TEXT.encode("utf-16")[:-1])


def test_an_archive_gives_its_members_but_not_the_systems_own():
    archive = zipped({"d/": b"", "d/a": b"1", "__MACOSX/d/._a": b"x", "d/.DS_Store": b"x", "b": b"2"})
    assert [(file.name, file.head) for file in unpack("z", [archive])] == [("z!d/a", b"1"), ("z!b", b"2")]


def test_a_workbook_is_refused_with_what_to_do():
    with pytest.raises(InvalidInput, match="save it as CSV"):
        contents(zipped({"[Content_Types].xml": b"<Types/>"}))


def test_compression_without_end_is_refused():
    data = b"x"
    for _ in range(6):
        data = gzip.compress(data)
    with pytest.raises(InvalidInput, match="more than 4 times"):
        contents(data)


def test_a_folder_is_read_in_order_of_name_with_progress_up_to_its_size(tmp_path):
    (tmp_path / "b").mkdir()
    (tmp_path / "b" / "loop").symlink_to(tmp_path)
    for name in ("c", "b/inner", "a", ".hidden"):
        (tmp_path / name).write_bytes(gzip.compress(name.encode()))
    progress = []
    assert [file.stream.read() for file in open_inputs(tmp_path, progress.append)] == [b"a", b"b/inner", b"c"]
    assert sum(progress) == size_of(tmp_path)


def test_a_missing_file_is_named():
    with pytest.raises(InvalidInput, match=r"nowhere\.csv: no such file"):
        next(open_inputs("nowhere.csv"))


def test_spans_end_at_boundaries_and_lose_nothing():
    data = DATA * 30 + b"unended"
    spans = list(read_spans(next(unpack("saved", [data])), b"\n"))
    assert len(spans) > 3 and b"".join(spans) == data
    assert all(span.endswith(b"\n") for span in spans[:-1]) and spans[-1] == b"unended"


def test_a_record_without_end_is_refused_at_the_limit():
    endless = iter(lambda: b"x" * 65536, None)
    with pytest.raises(InvalidInput, match="limit of 16 MB"):
        next(read_spans(next(unpack("saved", endless)), b"\n"))
