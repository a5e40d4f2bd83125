import json
import socket
from urllib.parse import quote, urlsplit

import pytest

from resolver.api import concepts
from resolver.stores.concepts_api import ROUTES
from tests.api.serving import RECORDS, DownStore, app_of, client_of, listening
from tests.catalogue import contributor, stated, work

DATA_ROUTES = [
    ("GET", "/concepts/n81039926", None),
    ("POST", "/concepts/lookup", '{"ids": ["n81039926"]}'),
    ("POST", "/resolve", '{"works": [{}]}'),
    ("GET", "/store/v1/holdings", None),
    ("GET", '/reconcile?queries={"q": {"query": "Hospitals"}}', None),
    ("POST", "/reconcile", 'queries={"q": {"query": "Hospitals"}}'),
    ("GET", "/reconcile/suggest/entity?prefix=hos", None),
    ("GET", "/reconcile/preview?id=n81039926", None),
]


@pytest.mark.parametrize(
    ("spelling", "id"),
    [
        ("n81039926", "n81039926"),
        ("n81-39926", "n81039926"),
        ("(DLC)n  81039926", "n81039926"),
        ("lc-subjects:n81039926", "n81039926"),
        ("https://id.loc.gov/authorities/names/n81039926.html", "n81039926"),
        (quote("http://id.loc.gov/authorities/n81039926#concept", safe=""), "n81039926"),
        ("https://meshb.nlm.nih.gov/record/ui?ui=D006761", "D006761"),
        ("ours:doi:10.1/a b", "doi:10.1/a b"),
    ],
)
async def test_an_identifier_is_found_in_any_spelling(api, spelling, id):
    response = await api.get("/concepts/" + spelling)
    assert (response.status_code, response.json()["id"], response.json()["status"]) == (200, id, "current")


async def test_absent_unchecked_and_malformed_are_told_apart_alone_and_in_a_batch(api):
    expected = [
        ("sh99999999", 404, "absent"),
        ("gf2014026295", 200, "unchecked"),
        ("sh2008007279", 200, "deprecated"),
        ("nonsense", 404, "malformed"),
        ("sh85062296", 200, "current"),
        ("sh99999999", 404, "absent"),
    ]
    alone = [await api.get(f"/concepts/{id}") for id, _, _ in expected]
    assert [(each.json()["id"], each.status_code, each.json()["status"]) for each in alone] == expected
    batch = (await api.post("/concepts/lookup", json={"ids": [id for id, _, _ in expected]})).json()
    assert batch == {"concepts": [each.json() for each in alone]}
    assert concepts.Concepts.model_validate(batch).model_dump(by_alias=True) == batch


async def test_resolve_accounts_for_every_work_and_keeps_numbers_and_unknown_fields(api):
    extra = '"future": [1.10, 1e400, -0.0, 123456789012345678901234567890], "version"'
    wrong = work(1, contributors=[contributor("lc:n81039926", "Organisation", "Glasgow")])
    changed, clean = (json.dumps(each, indent=1).replace('"version"', extra) for each in (wrong, work(2)))
    response = await api.post("/resolve", content=f'{{"works": [{changed}, 7, {clean}]}}')

    assert clean in response.text
    answer = json.loads(response.text, parse_float=str)
    assert [each["future"] for each in answer["works"]] == [
        ["1.10", "1e400", "-0.0", 123456789012345678901234567890]
    ] * 2
    assert stated(answer["works"][0]["data"]["contributors"][0]) == ("lc-names:n81039926", "Place")
    assert [(each["index"], each["original"]) for each in answer["rejected"]] == [(1, "7")]
    assert [each["code"] for each in answer["findings"]] == [
        "scheme-corrected",
        "type-corrected",
        "invalid-work",
    ]
    concepts.Resolved.model_validate(answer)


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"", 400),
        (b'{"works": [', 400),
        (b'{"works": ["\xff"], "ids": ["\xff"]}', 400),
        (b'{"other": ' + b"[" * 100_000 + b"]" * 100_000 + b"}", 400),
        (b"[]", 422),
        (b'{"works": {}, "ids": [1]}', 422),
        (b'\xef\xbb\xbf{"works": [], "ids": []}', 200),
    ],
    ids=range(7),
)
async def test_a_body_is_read_or_refused_with_a_reason(api, body, status):
    for route in ("/resolve", "/concepts/lookup"):
        response = await api.post(route, content=body)
        assert response.status_code == status
        assert ("detail" in response.json()) == (status != 200)


async def test_a_batch_over_the_limit_is_refused_before_the_store_is_asked():
    async with client_of(DownStore(), batch=2) as api:
        for route, name in (("/resolve", "works"), ("/concepts/lookup", "ids")):
            assert (await api.post(route, json={name: ["a"] * 3})).status_code == 413
            assert (await api.post(route, json={name: ["a"] * 2})).status_code == 503


def test_a_body_over_the_limit_is_refused_before_it_has_all_been_sent(store):
    unfinished = (b"Content-Length: 1001\r\n\r\n", b"Transfer-Encoding: chunked\r\n\r\n3e9\r\n" + b" " * 1001)
    with listening(app_of(store, body_bytes=1000)) as url:
        for route in (b"/resolve", b"/reconcile"):
            for rest in unfinished:
                with socket.create_connection(("127.0.0.1", urlsplit(url).port), timeout=60) as connection:
                    connection.sendall(b"POST %b HTTP/1.1\r\nHost: api\r\n%b" % (route, rest))
                    assert connection.recv(100).startswith(b"HTTP/1.1 413")


async def test_an_outage_is_a_503_and_never_an_answer():
    async with client_of(DownStore()) as api:
        for method, route, body in DATA_ROUTES:
            response = await api.request(method, route, content=body)
            assert (response.status_code, response.json()["status"]) == (503, "unavailable"), route
        assert [(await api.get(route)).status_code for route in ("/healthz", "/readyz")] == [200, 503]


async def test_with_a_token_only_routes_without_data_are_open(store):
    async with client_of(store, tokens=["sesame"]) as api:
        for method, route, body in DATA_ROUTES:
            for given, status in (
                ("", 401),
                ("Bearer sésame", 401),
                ("Basic sesame", 401),
                ("Bearer sesame", 200),
            ):
                response = await api.request(
                    method, route, content=body, headers={"Authorization": given.encode()}
                )
                assert response.status_code == status, (route, given)
        for route in ("/findings", "/findings.csv", "/concepts/n81039926?token=sesame"):
            assert (await api.get(route)).status_code == 401
        for route in ("/", "/healthz", "/readyz", "/docs", "/openapi.json", "/reconcile"):
            assert (await api.get(route)).status_code == 200


async def test_the_openapi_document_describes_the_routes_and_their_failures(api):
    paths = (await api.get("/openapi.json")).json()["paths"]
    assert {"200", "404", "503"} <= set(paths["/concepts/{id}"]["get"]["responses"])
    assert "requestBody" in paths["/resolve"]["post"]
    assert {"/concepts/lookup", "/reconcile"} <= set(paths)


async def test_half_an_emoji_rejects_its_work_and_not_the_batch(api):
    sound = [work(1) | {"note": note} for note in ("\U0001f600", "\\ud83d")]
    spoilt = json.dumps(work(2) | {"note": "\ud83d"})
    first, last = map(json.dumps, sound)
    reply = await api.post("/resolve", content=f'{{"works": [{first}, {spoilt}, {last}]}}')
    assert reply.json()["works"] == sound and first in reply.text
    assert [(each["index"], each["original"]) for each in reply.json()["rejected"]] == [(1, spoilt)]
    assert (await api.post("/resolve", content=f'{{"works": [{spoilt}')).status_code == 400


async def test_head_is_answered_as_get_is_with_no_body(api):
    for route in ("/", "/healthz", "/concepts/n81039926", "/concepts/sh99999999", "/reconcile"):
        got, head = await api.get(route), await api.head(route)
        assert (head.status_code, head.headers, head.content) == (got.status_code, got.headers, b"")


async def test_changes_since_a_generation_come_whole_or_are_refused(api, store):
    first = (await store.current()).holdings.generation
    store.replace(RECORDS[2:])
    asked = f"{ROUTES}/changed-since?generation={(await store.current()).holdings.generation}&since="
    *keys, end = map(json.loads, (await api.get(asked + first)).text.splitlines())
    assert (sorted(keys), end) == ([each.key for each in RECORDS[:2]], None)
    assert (await api.get(asked + "another")).status_code == 410
