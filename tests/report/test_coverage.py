from resolver.engine.coverage import coverage_of
from resolver.report.overview import coverage_lines, ingest_command, quoted, shares


def summary(standings, **more):
    return {"coverage": coverage_of(standings), "store": "authorities.db", **more}


def test_shares_add_up_to_every_heading():
    standings = {"checked": 1, "linked": 2, "unidentified": 4, "other": 8, "unchecked:n": 16}
    found = shares(summary(standings | {"not-looked-up:gf": 32}, link=True))
    assert [each.headings for each in found] == [1, 2, 36, 8, 16]
    assert "32 of them" in found[2].meaning and "LC genre terms" in found[2].meaning
    assert "--link" in shares(summary(standings))[2].meaning


def test_command_loads_just_what_was_lacking():
    lacking = summary({"unchecked:gf": 1, "not-looked-up:n": 1}, store="my store.db")
    assert ingest_command(lacking) == f"resolver ingest lcnaf lcgft --store {quoted('my store.db')}"
    assert quoted("my store.db") in ("'my store.db'", '"my store.db"')
    assert coverage_lines(lacking)[-1].strip() == ingest_command(lacking)
    assert ingest_command(summary({"checked": 5, "unidentified": 1})) is None


def test_vocabulary_with_no_download_is_loaded_from_a_file():
    lacking = summary({"unchecked:fast": 1})
    assert ingest_command(lacking) is None
    assert coverage_lines(lacking)[-2:] == [
        "To check FAST, download the authority's files, and load them:",
        "    resolver ingest FILE --store authorities.db",
    ]
