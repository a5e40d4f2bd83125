"""Backfills from an Elasticsearch index of Works."""

import urllib.request

from tests.replay.backlog import contents, killed_midway, longer_than, numbered, numbers
from tests.servers.elasticsearch import call


def test_every_shard_behind_an_alias_is_read_and_a_killed_run_resumes(
    cli, example_store, index_url, tmp_path
):
    alias = index_url.rpartition("/")[2]
    documents = numbered(1500)
    for part in (0, 1):
        layout = {"settings": {"number_of_shards": 2}, "mappings": {"enabled": False}, "aliases": {alias: {}}}
        call("PUT", f"{index_url}-{part}", layout)
        body = b"".join(b'{"index":{}}\n%b\n' % each for each in documents[part::2])
        headers = {"Content-Type": "application/x-ndjson"}
        urllib.request.urlopen(
            urllib.request.Request(f"{index_url}-{part}/_bulk?refresh", body, headers)
        ).close()

    flags, out = ["--from-index", index_url, "--store", example_store], tmp_path / "out"
    cli("replay", *flags, "--out", tmp_path / "unbroken")
    assert sorted(numbers(tmp_path / "unbroken/works.jsonl")) == list(range(1500))
    killed_midway([*flags, "--out", out, "--rate", 300], longer_than(out / "works.jsonl", 200_000))
    cli("replay", *flags, "--out", out, "--resume")
    assert contents(out) == contents(tmp_path / "unbroken")


def test_a_missing_index_is_an_error_and_not_an_empty_backlog(cli, example_store, index_url, tmp_path):
    done = cli("replay", "--from-index", index_url, "--store", example_store, "--dry-run", status=1)
    assert index_url in done.stderr
