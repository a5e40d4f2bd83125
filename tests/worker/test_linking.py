import json

from tests.catalogue import contributor, stated, subject, work
from tests.released.conftest import released  # noqa: F401
from tests.worker.test_worker import EXAMPLES, by_number, keyed


def test_with_link_it_gives_headings_their_identifiers_and_counts_them(cli, make_pipeline, index_url):
    cli("ingest", EXAMPLES / "authorities.csv", "--store", index_url)
    works = [
        work(0, subjects=[subject(None, "Concept", "Hospitals")]),
        work(1, contributors=[contributor(None, "Person", "Maimonides, Moses, 1135-1204")]),
        work(2, subjects=[subject(None, "Concept", "Nothing that has a record")]),
        work(3, subjects=[subject("lc-subjects:sh85083064", "Concept", "Medicine")]),
    ]
    pipeline = make_pipeline(index_url)
    pipeline.produce(keyed(json.dumps(each).encode() for each in works))
    worker = pipeline.start("--link")
    pipeline.wait_until_done()

    resolved = [json.loads(each.value) for each in by_number(pipeline.read("resolved"))]
    assert stated(resolved[0]["data"]["subjects"][0]) == ("lc-subjects:sh85062285", "Concept")
    assert stated(resolved[1]["data"]["contributors"][0]) == ("lc-names:n78096039", "Person")
    assert resolved[2:] == works[2:]
    counted = [worker.metric("resolver_headings_total", standing=each) for each in ("linked", "checked")]
    assert (counted, worker.metric("resolver_headings_total")) == ([2, 1], 4)
    assert worker.metric("resolver_findings_total", code="heading-linked") >= 2


def test_link_on_a_store_of_the_release_stops_it_at_the_start(cli, released, brokers, tmp_path):  # noqa: F811
    released("ingest", EXAMPLES / "authorities.csv", "--store", tmp_path / "old.db")
    done = cli("worker", "--link", "--store", tmp_path / "old.db", "--brokers", brokers, status=1)
    assert "Load again" in done.stderr.splitlines()[-1]
