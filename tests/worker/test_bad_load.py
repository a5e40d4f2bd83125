"""A bad load and the way back from it, as docs/operations.md gives it, under both kinds of worker."""

import json
import re

import pytest

from tests.catalogue import stated, subject, work
from tests.ingest.test_guard import WORDS
from tests.servers.launch import wait_until
from tests.worker.indices import id_of

SHIFTED = 120
"""Of the 200 records. The Works of the others must not be written again."""


def table(path, labels):
    rows = (f"sh{85000000 + number},{label}\n" for number, label in enumerate(labels))
    path.write_text("id,label\n" + "".join(rows), "utf-8")
    return path


@pytest.mark.parametrize("kind", ["sqlite", "elasticsearch"])
def test_a_shifted_file_is_refused_forced_in_and_rolled_back(
    cli, kind, index_url, indices, make_pipeline, tmp_path
):
    store = indices.store = index_url if kind == "elasticsearch" else tmp_path / "authorities.db"
    good = table(tmp_path / "good.csv", WORDS)
    shifted = table(tmp_path / "shifted.csv", [*WORDS[1:SHIFTED], WORDS[0], *WORDS[SHIFTED:]])
    works = {
        number: work(number, subjects=[subject(None, "Concept", label)])
        | {"indexed_at": "2026-01-01T00:00:00Z"}
        for number, label in enumerate(WORDS)
    }
    cli("ingest", good, "--store", store, "--max-change", 0.05, "--processes", 1)
    pipeline = make_pipeline(store, partitions=1)
    workers = [indices.start("--link"), pipeline.start("--link")]
    indices.put(works)
    pipeline.produce(
        [{"key": id_of(n).encode(), "value": json.dumps(each).encode()} for n, each in works.items()]
    )

    def output():
        """What both workers have last written for each Work."""
        indices.wait_until_done()
        pipeline.wait_until_done()
        sent = (json.loads(message.value) for message in pipeline.read("resolved"))
        latest = {id_of(each["state"]["sourceIdentifier"]["value"][1:]): each["data"] for each in sent}
        assert latest == {name: each["data"] for name, each in indices.resolved().items()}
        return latest

    def replay_for_kafka(loads):
        wait_until(
            lambda: workers[1].metric("resolver_loads_total") == loads, "the worker to follow the store"
        )
        source = ("--from-index", indices.source, "--to-topic", pipeline.source, "--processes", 1)
        brokers = pipeline.topics.options["bootstrap_servers"]
        cli(
            "replay", *source, "--brokers", brokers, "--store", store, "--link", "--changed-since", first_load
        )

    before, writes = output(), indices.writes()
    links = [stated(before[id_of(number)]["subjects"][0])[0] for number in works]
    assert links == [f"lc-subjects:sh{85000000 + number}" for number in works]
    first_load = re.search(r"\d{8}t\d{6}-\w+", cli("rollback", "--store", store, "--list").stdout)[0]

    refusal = cli("ingest", shifted, "--store", store, "--processes", 1, status=1).stderr
    assert f"changes the meaning of {SHIFTED} of the 200" in refusal
    assert (output(), indices.writes()) == (before, writes)

    cli("ingest", shifted, "--store", store, "--processes", 1, "--accept-changes")
    replay_for_kafka(loads=1)
    assert {name for name, each in output().items() if each != before[name]} == set(
        map(id_of, range(SHIFTED))
    )

    cli("rollback", "--store", store)
    replay_for_kafka(loads=2)
    assert output() == before
    assert dict(indices.writes().items() - writes.items()).keys() == set(map(id_of, range(SHIFTED)))
    assert len(pipeline.read("resolved")) == len(works) + 2 * SHIFTED
    # The bad load's labels have not stayed behind as former labels.
    assert json.loads(cli("lookup", "sh85000000", "--store", store).stdout)["variants"] == []
    for worker in workers:
        worker.stop()
