"""The real `resolver serve` process, on both stores."""

import json
import runpy
import socket
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from tests.api.serving import served
from tests.catalogue import stated, subject, work
from tests.registry.in_process import resolver
from tests.servers.elasticsearch import call, indices_of
from tests.servers.launch import wait_until

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(params=["sqlite", "elasticsearch"])
def location(request, tmp_path):
    return str(tmp_path / "store.db") if request.param == "sqlite" else request.getfixturevalue("index_url")


@contextmanager
def outage(location):
    if location.startswith("http"):
        indices = f"{location.rpartition('/')[0]}/{','.join(indices_of(location))}"
        call("POST", indices + "/_close")
        yield
        call("POST", indices + "/_open")
    else:
        away = Path(location).rename(location + ".away")
        yield
        away.rename(location)


def test_it_guards_its_token_and_limits_and_rides_out_an_outage(location, capfd):
    def status(route):
        return api.get(route).status_code

    resolver("ingest", "--processes", 1, EXAMPLES / "authorities.csv", "--store", location)
    flags = ["--store", location, "--max-batch", 2, "--max-body-mb", 1, "--on", "label-mismatch=reject"]
    with (
        served(*flags, "--link", "--token", "sesame\n") as url,
        httpx.Client(base_url=url, headers={"Authorization": "Bearer sesame"}, timeout=60) as api,
    ):
        assert api.get("/concepts/n81039926", headers={"Authorization": "Bearer x"}).status_code == 401
        assert api.get("/concepts/n 81039926").json()["label"] == "Glasgow (Scotland)"
        assert status("/concepts/sh99999999") == 404
        assert status("/reconcile/suggest/entity?prefix=hos&token=sesame") == 200
        wrong = work(subjects=[subject("lc-subjects:sh85062285", "Concept", "Pathology")])
        assert len(api.post("/resolve", json={"works": [wrong]}).json()["rejected"]) == 1
        unlinked = work(subjects=[subject("label-derived:hospitals", "Concept", "Hospitals")])
        [linked] = api.post("/resolve", json={"works": [unlinked]}).json()["works"]
        assert stated(linked["data"]["subjects"][0]) == ("lc-subjects:sh85062285", "Concept")
        assert api.head("/concepts/n81039926").status_code == 200
        assert api.post("/concepts/lookup", json={"ids": ["a"] * 3}).status_code == 413
        assert api.post("/resolve", content=b" " * (2**20 + 1)).status_code == 413
        assert "--brokers" in api.get("/findings").json()["detail"]

        with outage(location):
            assert status("/concepts/sh99999999") == 503
            wait_until(lambda: status("/readyz") == 503, "the outage to be noticed")
            assert status("/healthz") == 200
        wait_until(lambda: status("/concepts/sh99999999") == 404, "the store to come back")

    logs = capfd.readouterr().err
    assert "sesame" not in logs
    assert url + "/" in [json.loads(line).get("url") for line in logs.splitlines()]


def test_the_acceptance_cases_resolve_the_same_through_it_as_through_its_store(location, real_data, tmp_path):
    def replayed(name, *flags):
        resolver("replay", "--processes", 1, tmp_path / "in.jsonl", "--out", tmp_path / name, *flags)
        return [(tmp_path / name / file).read_bytes() for file in ("works.jsonl", "findings.jsonl")]

    folder = real_data.parent / "cases"
    if not folder.exists():
        pytest.skip("there are no acceptance cases beside the real data")
    build_work = runpy.run_path(str(folder / "run"))["build_work"]
    examples = map(json.loads, (folder / "cases.jsonl").read_bytes().splitlines())
    works = [build_work(number, example) for number, example in enumerate(examples)]
    (tmp_path / "in.jsonl").write_text("".join(json.dumps(each) + "\n" for each in works), "utf-8")
    resolver("ingest", "--processes", 1, folder / "authorities.csv", "--store", location)

    direct = replayed("direct", "--store", location)
    with served("--store", location, "--token", "sesame") as url:
        assert replayed("through", "--store", url, "--store-token", "sesame") == direct
        headers = {"Authorization": "Bearer sesame"}
        answer = httpx.post(url + "/resolve", json={"works": works}, headers=headers, timeout=60).json()
    assert [answer["works"], answer["findings"]] == [[*map(json.loads, each.splitlines())] for each in direct]
    assert len({finding["code"] for finding in answer["findings"]}) >= 10


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "cannot listen on 127.0.0.1"),
        (["--token", " "], "--token must be printable ASCII, and not empty"),
        (["--findings", EXAMPLES / "authorities.csv"], "is not a findings index"),
    ],
)
def test_a_wrong_setting_stops_it_with_the_reason(cli, example_store, flags, cause):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cli("serve", "--store", example_store, "--port", taken.getsockname()[1], *flags, status=1)
    assert cause in done.stderr
