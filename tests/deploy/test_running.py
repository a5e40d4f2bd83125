"""The shipped commands and variables, run from the image's files against real servers."""

import json
import math
from datetime import UTC, datetime, timedelta

import pytest

from resolver.ingest.sources import _is_remote
from tests.deploy.containers import CONTAINERS, DEPLOY, PODS
from tests.deploy.image import ROOT, built
from tests.deploy.prometheus import Prometheus
from tests.deploy.stack import Stack
from tests.servers.elasticsearch import call
from tests.servers.launch import free_port, wait_until

PANELS = json.loads((DEPLOY / "grafana/dashboards/resolver.json").read_text("utf-8"))["panels"]
AUTHORITIES = ROOT / "examples/authorities.csv"
WORKS = (ROOT / "examples/works.jsonl").read_text("utf-8").splitlines()


@pytest.fixture
def stack(tmp_path_factory, brokers, index_url, tmp_path):
    with Stack(built(tmp_path_factory), brokers, index_url, tmp_path) as stack:
        yield stack


def targets(kind):
    return [
        (panel["title"], each)
        for panel in PANELS
        if panel["datasource"]["type"] == kind
        for each in panel["targets"]
    ]


def table_rows(index, target):
    """Asks Elasticsearch what a Grafana table of one terms aggregation asks it."""
    [terms] = target["bucketAggs"]
    assert (terms["type"], [each["type"] for each in target["metrics"]]) == ("terms", ["count"])
    settings = terms["settings"]
    asked = {
        "field": terms["field"],
        "size": settings["size"],
        "order": {settings["orderBy"]: settings["order"]},
    }
    filters = [
        {"range": {target["timeField"]: {"gte": "now-6h", "lte": "now"}}},
        {"query_string": {"query": target["query"]}},
    ]
    request = {"size": 0, "query": {"bool": {"filter": filters}}, "aggs": {"rows": {"terms": asked}}}
    buckets = call("POST", f"{index}/_search", request)["aggregations"]["rows"]["buckets"]
    return {each["key"]: each["doc_count"] for each in buckets}


def test_compose_stack_gives_every_dashboard_query_data_and_alerts_only_on_a_bad_load(stack, tmp_path):
    port = free_port()
    prometheus = stack.enter_context(Prometheus(port))
    stack.run("ingest")
    assert stack.health(port) == 1
    stack.start("worker", port)
    serve = stack.start("serve")
    wait_until(lambda: prometheus.values("resolver_assigned_partitions > 0"), "a scrape of the worker")
    assert stack.health(port) == 0

    # A finding's series is born with its first count, so it takes a second round to have a rate.
    for rounds in (1, 2):
        stack.run("example-works", RESOLVER_RATE="1000")
        counted = f"sum(resolver_works_total) == {rounds * len(WORKS)}"
        wait_until(lambda counted=counted: prometheus.values(counted), "the Works to be counted")

    shown = {}
    for title, target in targets("prometheus"):
        values = prometheus.values(target["expr"].replace("$__rate_interval", "5m"))
        assert values and all(map(math.isfinite, values)), target
        shown[title] = [*shown.get(title, []), *values]
    assert (shown["Workers"], shown["Workers waiting"]) == ([1], [0])
    assert 0 < shown["Cache hits"][0] < 1
    assert all(sum(values) > 0 for title, values in shown.items() if "a second" in title)
    assert {(rule["health"], rule["state"]) for rule in prometheus.rules().values()} == {("ok", "inactive")}

    index = stack.local(CONTAINERS["serve"].variables["RESOLVER_FINDINGS"])
    (_, identifiers), (_, sources) = targets("elasticsearch")
    wait_until(lambda: "lc-names:nr2001003970" in table_rows(index, identifiers), "the findings index")
    assert set(table_rows(index, identifiers).values()) == {1}
    assert table_rows(index, sources).keys() == {"sierra-system-number"}
    assert serve.get("/concepts/n81039926").json()["type"] == "Place"

    # A file that lacks most of a family is refused under the shipped share, and Prometheus tells of it.
    many = tmp_path / "many.csv"
    many.write_text("id,label\n" + "".join(f"sh{86000000 + n},Subject {n}\n" for n in range(60)), "utf-8")
    stack.run("ingest", ["ingest", many, "--partial"])
    with pytest.raises(AssertionError, match="this load is refused"):
        stack.run("ingest")
    refused = 'ALERTS{alertname="ResolverLoadRefused", alertstate="firing", family="sh"}'
    wait_until(lambda: prometheus.values(refused), "the alert")


def test_kubernetes_probes_answer_and_the_replay_job_sends_what_a_load_changed(stack, tmp_path):
    # The scheduled sources are downloads, so files stand in for them.
    verb, *scheduled = CONTAINERS["resolver-ingest"].arguments
    assert all(map(_is_remote, scheduled))
    clients = {name: stack.start(name) for name in ("resolver-worker", "resolver-serve")}
    for client in clients.values():
        assert [client.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
    stack.run("resolver-ingest", [verb, AUTHORITIES])
    for name, client in clients.items():
        [container] = PODS[name]["spec"]["containers"]
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            path = container[probe]["httpGet"]["path"]
            wait_until(lambda client=client, path=path: client.get(path).is_success, f"{name}'s {probe}")

    index = stack.local(CONTAINERS["resolver-replay"].variables["RESOLVER_FROM_INDEX"])
    call("PUT", index, {"mappings": {"dynamic": False}})
    for work in WORKS:
        call("POST", f"{index}/_doc", json.loads(work))
    call("POST", f"{index}/_refresh")
    renamed = tmp_path / "renamed.csv"
    renamed.write_text(
        AUTHORITIES.read_text("utf-8").replace("Glasgow (Scotland)", "Glasgow (Strathclyde)"), "utf-8"
    )
    stack.run("resolver-ingest", [verb, renamed])

    stack.run("resolver-replay")
    summary = json.loads(stack.path("/data/run/summary.json").read_text("utf-8"))
    assert (summary["read"], summary["sent"]) == (len(WORKS), 1)
    worker = clients["resolver-worker"]
    wait_until(
        lambda: 'resolver_works_total{outcome="changed"} 1.0' in worker.get("/metrics").text, "the Work"
    )


def test_the_window_job_resolves_the_last_hour_into_the_second_index(stack):
    variables = CONTAINERS["resolver-replay-window"].variables
    source, target = (stack.local(variables[f"RESOLVER_{side}_INDEX"]) for side in ("FROM", "TO"))
    for index in (source, target):
        call("PUT", index, {"mappings": {"dynamic": False, "properties": {"indexed_at": {"type": "date"}}}})
    for minutes, work in zip((5, 50, 70), WORKS, strict=False):
        indexed_at = (datetime.now(UTC) - timedelta(minutes=minutes)).isoformat()
        call("PUT", f"{source}/_doc/{minutes}", json.loads(work) | {"indexed_at": indexed_at})
    call("POST", f"{source}/_refresh")
    stack.run("resolver-ingest", ["ingest", AUTHORITIES])

    stack.run("resolver-replay-window")
    assert {hit["_id"] for hit in call("GET", f"{target}/_search")["hits"]["hits"]} == {"5", "50"}
