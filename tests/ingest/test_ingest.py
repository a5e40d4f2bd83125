import asyncio
import gzip
import os
from datetime import UTC, date, datetime

import orjson
import pytest

from benchmarks import names
from resolver.authorities.readers.entries import ReadOptions
from resolver.authorities.reading import read_authorities
from resolver.errors import InvalidInput, InvalidSetting
from resolver.identifiers import local, parse
from resolver.ingest import sources
from resolver.ingest.run import Ingest, ingest
from resolver.ingest.summary import summary, warnings
from resolver.stores.opening import open_store
from resolver.stores.protocol import StoreSettings
from tests.authorities.samples import (
    HOTELS,
    MESH_XML,
    SAMPLES,
    TWAIN,
    block,
    mads_line,
    marc,
    marcxml,
    path_of,
)
from tests.stores.loads import CATS, GLASGOW, held

# These fork, and pytest has threads of its own.
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

OLD = b"id,label\nsh85000001,Old subject\nn79000001,Old name\nD000001,Old descriptor\n"
SUBJECTS = b"".join(mads_line(f"sh{86000000 + number}", f"Subject {number}") for number in range(100))


class Library:
    """A store that starts with one record of each of three families."""

    def __init__(self, folder):
        self.folder = folder
        self.store = StoreSettings(str(folder / "store.db"))
        self.load(OLD)

    def load(self, *files, processes=1, **options):
        named = []
        for number, each in enumerate(files):
            if isinstance(each, bytes):
                (self.folder / f"file{number}").write_bytes(each)
                each = self.folder / f"file{number}"
            named.append(str(each))
        return ingest(Ingest(named, self.store, processes=processes, **options))

    def __getitem__(self, value):
        """A record's label, or `absent` or `unchecked`."""
        identifier = parse(value) or local(*value.split(":"))

        async def look_up():
            store = open_store(self.store)
            generation = await store.current()
            found = await generation.get([identifier])
            await store.close()
            missing = "absent" if generation.holdings.is_complete(identifier.family) else "unchecked"
            return found[identifier].label if found else missing

        return asyncio.run(look_up())


@pytest.fixture
def library(tmp_path):
    return Library(tmp_path)


def test_a_full_load_replaces_its_family_and_keeps_the_others(library):
    ingested = library.load(SUBJECTS)
    assert (library["sh86000099"], library["sh85000001"]) == ("Subject 99", "absent")
    assert (library["n79000001"], library["D000001"], library["gf2014026111"]) == (
        "Old name",
        "Old descriptor",
        "unchecked",
    )
    assert "dropped 1 of the 1 records of sh" in next(warnings(ingested))


def test_a_partial_load_drops_nothing_and_completes_nothing(library):
    library.load(SUBJECTS + mads_line("gf2014026111", "Illustrated works"), partial=True)
    assert [library[each] for each in ("sh85000001", "sh85000002", "gf2014026111", "gf2014026112")] == [
        "Old subject",
        "absent",
        "Illustrated works",
        "unchecked",
    ]


def test_stray_records_are_added_and_do_not_replace_their_family(library):
    rows = "".join(f"sh{86000000 + number},Subject\n" for number in range(1000))
    ingested = library.load(f"id,label\n{rows}n79021164,Twain\nsj96006364,Water power\n".encode())
    assert (library["n79021164"], library["n79000001"], library["sj96006365"]) == (
        "Twain",
        "Old name",
        "unchecked",
    )
    assert "1 of the family n: too few to replace it" in summary(ingested)


def test_a_small_file_has_no_strays(library):
    library.load(SUBJECTS + mads_line("sj96006364", "Water power"))
    assert library["sj96006365"] == "absent"


def test_the_few_qualifiers_of_mesh_are_not_strays(library):
    rows = "".join(f"D{100000 + number},Descriptor\n" for number in range(1000))
    library.load(f"id,label\n{rows}Q000266,history\n".encode())
    assert library["Q000267"] == "absent"


@pytest.mark.parametrize("others", [b"", mads_line("sh85000001", "Old subject")])
def test_a_781_twin_does_not_count_as_loading_names(library, others):
    library.load(others + mads_line("n79000001-781", "Germany--Marienstatt"))
    assert library["n79000001"] == "Old name"


def test_one_page_of_a_response_replaces_nothing(library):
    library.load(f"<OAI-PMH>{marcxml(TWAIN)}<resumptionToken>2</resumptionToken></OAI-PMH>".encode())
    assert (library["n79021164"], library["n79000001"]) == ("Twain, Mark, 1835-1910", "Old name")


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize(
    "line", [b'{"@id": "/authorities/subjects/sh85000002", "@gr\n', mads_line("sh85000002", "")]
)
def test_an_unreadable_record_is_never_known_absent(library, line, partial):
    ingested = library.load(SUBJECTS + line + SUBJECTS, partial=partial)
    assert [library[each] for each in ("sh85000002", "sh85000001", "sh86000099", "n79000002")] == [
        "unchecked",
        "Old subject",
        "Subject 99",
        "absent",
    ]
    assert "line 101" in summary(ingested) and "now partial: sh" in next(warnings(ingested))


def test_unreadable_records_can_be_accepted(library):
    library.load(b"damaged\n" + SUBJECTS, accept_skipped=True)
    assert library["sh85000001"] == "absent"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(SUBJECTS)[:-9], "cut short"),
        (SUBJECTS[:-20], "cut short"),
        (SAMPLES["MARCXML"][:-5], "cut short"),
        (HOTELS.as_marc() + TWAIN.as_marc()[:-1], "cut short"),
        (SAMPLES["N-Triples blocks"].rpartition(b"# END")[0], "no # END"),
        (b"<html><body>Too many requests</body></html>", "HTML page"),
        (b"id,label\n", "no authority records"),
        (b"<collection/>", "no authority records"),
        (b"id,label\nours-1,A\n", "pass --scheme"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_leaves_the_store_as_it_was_even_after_a_good_one(library, data, cause):
    with pytest.raises(InvalidInput, match=f"file1: .*{cause}"):
        library.load(SUBJECTS, data)
    assert (library["sh85000001"], library["sh86000000"]) == ("Old subject", "absent")


def test_the_last_record_of_an_identifier_wins_however_many_processes_read(library):
    padding = {"madsrdf_note": "x" * 300_000}
    library.load(
        b"".join(mads_line("sh85000001", f"Label {number}", **padding) for number in range(40)), processes=2
    )
    assert library["sh85000001"] == "Label 39"


def test_a_folder_may_hold_a_readme_but_no_other_unknown_file(library, tmp_path):
    folder = tmp_path / "download"
    folder.mkdir()
    (folder / "subjects").write_bytes(SUBJECTS)
    (folder / "README.txt").write_bytes(b"Subjects.")
    assert len(library.load(folder).files) == 1
    (folder / "part2").write_bytes(b"Bad gateway")
    with pytest.raises(InvalidInput, match="part2: is not in a known format"):
        library.load(folder)


def test_a_local_table_is_a_family_of_its_own(library):
    library.load(b"id,label\nsh85000001,Ours\n", reading=ReadOptions(scheme="ours"))
    assert (library["ours:sh85000001"], library["ours:other"], library["sh85000001"]) == (
        "Ours",
        "absent",
        "Old subject",
    )


@pytest.mark.parametrize("scheme", ["lc-subjects", "sh", "label-derived", "a:b", "a b", ""])
def test_a_scheme_that_is_taken_or_unusable_is_refused(scheme):
    with pytest.raises(InvalidSetting, match="--scheme"):
        Ingest([], StoreSettings("unused"), reading=ReadOptions(scheme=scheme))


def test_every_skip_can_be_listed_in_a_file(library, tmp_path):
    rows = "".join(f"ours-{number},A\n" for number in range(8))
    ingested = library.load(f"id,label\nsh85000001,A\n{rows}".encode(), skipped_file=tmp_path / "skipped")
    lines = [orjson.loads(line) for line in (tmp_path / "skipped").read_bytes().splitlines()]
    assert [(each["place"], each["value"]) for each in lines] == [
        (f"line {n + 3}", f"ours-{n}") for n in range(8)
    ]
    assert "1 loaded, 8 skipped" in summary(ingested) and "and 3 more" in summary(ingested)


@pytest.mark.parametrize("late", ["desc{}.gz", "qual{}.xml", "supp{}.gz"])
@pytest.mark.parametrize("instead", [None, b"<!doctype html><html>We cannot find that page</html>"])
def test_vocabularies_are_downloaded_by_name_and_mesh_in_its_last_whole_year(
    library, site, monkeypatch, tmp_path, late, instead
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sources, "LC_DOWNLOADS", site.url)
    monkeypatch.setattr(sources, "MESH_DOWNLOADS", site.url)
    year = date.today().year
    site.breaks = [200, 200]
    site.files = {
        "/subjects.madsrdf.jsonld.gz": gzip.compress(SUBJECTS),
        f"/desc{year + 1}.gz": gzip.compress(b"id,label\nD000005,Next year's\n"),
        f"/qual{year + 1}.xml": b"id,label\nQ000266,next year's\n",
        f"/supp{year + 1}.gz": gzip.compress(b"id,label\nC025735,Next year's\n"),
        f"/{late.format(year + 1)}": instead,
        f"/desc{year}.gz": gzip.compress(MESH_XML.encode()),
        f"/qual{year}.xml": b"id,label\nQ000266,history\n",
        f"/supp{year}.gz": gzip.compress(b"id,label\nC025735,Aeron\n"),
    }
    library.load("lcsh", "mesh")
    assert [library[each] for each in ("sh86000099", "D000005", "Q000266", "C025735")] == [
        "Subject 99",
        "Abdomen",
        "history",
        "Aeron",
    ]


def test_a_download_short_of_its_length_loads_nothing_though_it_ends_at_a_line(library, site):
    site.files["/subjects"], site.ranges = SUBJECTS, False
    site.breaks = [SUBJECTS.index(b"\n") + 1] * 10
    with pytest.raises(InvalidInput, match="truncated"):
        library.load(site.url + "/subjects")
    assert library["sh85000001"] == "Old subject"


def test_a_mistyped_vocabulary_is_told_the_names(library):
    with pytest.raises(InvalidInput, match=r"lchs: no such file.*lcsh, lcnaf, lcgft, mesh"):
        library.load("lchs")


def test_mesh_that_is_not_where_it_was_is_reported(library, site, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sources, "MESH_DOWNLOADS", site.url)
    with pytest.raises(InvalidInput, match="no whole edition of MeSH"):
        library.load("mesh")


def test_a_long_table_that_is_cut_inside_its_last_label_is_not_complete(library):
    rows = "".join(f"sh{86000000 + number},Subject\n" for number in range(10_001))
    ingested = library.load(f"id,label\n{rows}".encode()[:-4])
    assert (library["sh86009999"], library["sh86010000"]) == ("Subject", "unchecked")
    assert "cut short, or lacks its line break" in summary(ingested)


def test_a_column_that_is_not_read_is_named(library):
    text = summary(library.load(b"id,label,varients\nsh85000001,A,B\n"))
    assert "1 loaded, 0 skipped\n  column ('varients'): is not read" in text
    assert library["sh85000002"] == "absent"


def test_generated_names_read_the_same_from_both_formats(tmp_path):
    names.write_mads(tmp_path / "mads", 300)
    names.write_table(tmp_path / "table", 300)
    expected = [(each.id, each.label, each.variants) for each in map(names.name, range(300))]
    for name in ("mads", "table"):
        assert [
            (each.id, each.label, each.variants) for each in read_authorities(tmp_path / name)
        ] == expected


def test_updates_will_start_from_the_day_that_a_file_was_made(library, tmp_path):
    def day_after(*files, **options):
        return library.load(*files, **options).result.holdings.families["sh"].feed_place.day

    (old := tmp_path / "old").write_bytes(SUBJECTS)
    os.utime(old, (0, datetime(2025, 3, 4, tzinfo=UTC).timestamp()))
    packed = gzip.compress(SUBJECTS, mtime=datetime(2025, 1, 2, tzinfo=UTC).timestamp())
    assert day_after(packed) == date(2025, 1, 2)
    assert day_after(SUBJECTS, old) == day_after(SUBJECTS, partial=True) == date(2025, 3, 4)


@pytest.mark.parametrize(
    ("header", "day"), [("Tue, 04 Mar 2025 10:00:00 GMT", date(2025, 3, 4)), ("no date", None), (None, None)]
)
def test_a_download_has_the_day_that_its_server_gives(library, site, tmp_path, header, day):
    site.files["/subjects"], site.modified, site.breaks = SUBJECTS, header, [1000]
    held = library.load(f"{site.url}/subjects", downloads=tmp_path).result.holdings
    assert held.families["sh"].feed_place.day == (day or datetime.now(UTC).date())


def _dated_mads(value, day):
    change = {"@id": "_:c", "ri:recordChangeDate": {"@type": "xsd:dateTime", "@value": f"{day}T10:00:00"}}
    return mads_line(value, value, others=[change], madsrdf_adminMetadata=[{"@id": "_:c"}])


def _dated_triples(value, day):
    dated = f"""<http://id.loc.gov{path_of(value)}> <http://www.w3.org/2004/02/skos/core#changeNote> _:c .
_:c <http://purl.org/vocab/changeset/schema#createdDate> "{day}T10:00:00" .\n# END"""
    return block(value, value).replace("# END", dated).encode()


def _dated_marc(value, day):
    return marc(f"005 {day.replace('-', '')}100000.0", f"010  $a{value}", f"150  $a{value}").as_marc()


@pytest.mark.parametrize("record", [_dated_mads, _dated_triples, _dated_marc])
def test_a_copied_file_is_no_newer_than_its_newest_record(library, record):
    days = {"sh86000001": "2019-05-06", "sh86000002": "2024-02-03", "sh86000003": "2999-01-01"}
    days |= {"sh86000004": "0000-00-00", "n79000002": "2025-06-07"}
    held = library.load(b"".join(record(*each) for each in days.items())).result.holdings.families
    assert (held["sh"].feed_place.day, held["n"].feed_place.day) == (date(2024, 2, 3), date(2025, 6, 7))
    redated = library.load(b"".join(record(value, "2025-08-09") for value in days)).result
    assert [each.total for each in redated.families.values()] == [0, 0]


def test_a_reload_keeps_the_previous_label(library):
    library.load(OLD.replace(b"Old subject", b"New subject"))
    (record,) = asyncio.run(held(library.store, CATS))
    assert (record.label, record.variants) == ("New subject", ("Old subject",))


def test_a_place_gets_its_twins_form_from_any_file_and_keeps_it_through_an_excerpt(library):
    def form_after(*files, **options):
        library.load(*files, **options)
        return asyncio.run(held(library.store, GLASGOW))[0].subdivision_form

    place = mads_line(GLASGOW.id, GLASGOW.label, "Geographic")
    twin = mads_line(f"{GLASGOW.id}-781", "Scotland--Glasgow", "HierarchicalGeographic")
    assert form_after(twin + SUBJECTS, place) == form_after(place, partial=True) == ("Scotland", "Glasgow")
    assert form_after(place.replace(b"Glasgow", b"Glesga"), partial=True) == ()
