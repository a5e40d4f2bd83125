import json

import jsonschema
import pytest
from referencing import Registry, Resource
from referencing.jsonschema import DRAFT7

from resolver.api.reconcile import MOST_QUERIES
from resolver.authorities.record import Authority
from tests.api.serving import HOSTILE_LABEL, client_of


async def reconciled(api, query):
    response = await api.post("/reconcile", data={"queries": json.dumps({"q0": query})})
    return response.json()["q0"]["result"]


@pytest.mark.parametrize(
    ("query", "first", "is_match"),
    [
        ({"query": "glasgow (scotland)."}, "n81039926", True),
        ({"query": "Glasgow"}, "n81039926", False),
        ({"query": "Glasgow (Scotlnad)"}, "n81039926", False),
        ({"query": "Galsgow (Scotland)"}, "n81039926", False),
        ({"query": "Videogames industry"}, "sh2006005259", False),
        ({"query": "Fospitals--History"}, "sh85062296", False),
        ({"query": "Glasg"}, "n81039926", False),
        ({"query": "Infirmaries"}, "sh85062285", True),
        ({"query": "Hospitals"}, "sh85062285", False),
        ({"query": "Hospitals", "limit": 1}, "sh85062285", False),
        ({"query": "Hospitals", "type": "nlm-mesh"}, "D006761", True),
        ({"query": "Hospitals", "type": ["Concept", "nlm-mesh"], "type_strict": "all"}, "D006761", True),
        ({"query": "Hospitals", "properties": [{"pid": "scheme", "v": "lc-subjects"}]}, "sh85062285", True),
        ({"query": "Hospitals -- history", "type": "nlm-mesh"}, "D006761Q000266", True),
        ({"query": "Hospitals--Spain", "type": "nlm-mesh"}, "D006761", False),
        ({"query": "History", "type": "lc-subjects"}, "sh85061212", False),
        (
            {"query": "History", "properties": [{"pid": "usage", "v": [{"id": "heading"}]}]},
            "sh85061212",
            True,
        ),
        ({"query": "http://id.loc.gov/authorities/names/n81039926"}, "n81039926", True),
        ({"query": "sh2008007279"}, "sh2006005259", True),
        ({"query": "sh00000273"}, "sh85062285", False),
        ({"query": "Computer games industry"}, "sh2006005259", False),
        ({"query": HOSTILE_LABEL}, "ours:doi:10.1/a b", True),
    ],
)
async def test_a_candidate_is_a_match_only_when_exactly_one_fits(api, query, first, is_match):
    best, *others = await reconciled(api, query)
    assert (best["id"], best["match"]) == (first, is_match)
    assert not any(each["match"] or each["score"] > best["score"] for each in others)
    assert len(others) < query.get("limit", 10)


@pytest.mark.parametrize(
    "query",
    [
        {"query": "Zebras"},
        {"query": "--"},
        {"query": "x " * 9000},
        {"query": "Hospitals", "type": "Place"},
        {},
    ],
)
async def test_a_query_that_nothing_fits_has_no_candidates(api, query):
    assert await reconciled(api, query) == []


async def test_a_namesake_beyond_the_stores_page_prevents_a_match(api, store):
    kinds = ["corporate", *["personal"] * 30, "corporate"]
    store.replace(Authority("lc-names", f"n{79000000 + i}", "Smith", kind) for i, kind in enumerate(kinds))
    [only] = await reconciled(api, {"query": "Smith", "type": "Organisation"})
    assert not only["match"]


async def test_queries_come_by_get_or_by_post(api):
    form = {"queries": '{"é&": {"query": "Infirmariés"}}'}
    expected = (await api.get("/reconcile", params=form)).json()
    assert expected["é&"]["result"][0]["match"]
    assert (await api.post("/reconcile", data=form)).json() == expected


async def test_bad_batches_are_refused(api):
    too_many = json.dumps({number: {"query": "a"} for number in range(MOST_QUERIES + 1)})
    for queries, status in (("", 400), ("{", 400), ('{"q": {"query": 1}}', 422), (too_many, 413)):
        assert (await api.post("/reconcile", data={"queries": queries})).status_code == status


async def test_suggest_completes_current_labels_and_reads_identifiers(api):
    async def suggested(**query):
        return [
            each["id"] for each in (await api.get("/reconcile/suggest/entity", params=query)).json()["result"]
        ]

    assert await suggested(prefix="HÔSP") == ["sh85062285", "D006761", "sh85062296"]
    assert await suggested(prefix="hosp", cursor=2) == ["sh85062296"]
    assert await suggested(prefix="n 81039926") == ["n81039926"]
    assert await suggested(prefix="computer") == await suggested(prefix="=") == []


async def test_types_and_properties_are_suggested_from_a_cursor(api):
    for route, expected in (("type?prefix=LC", ["lc-names"]), ("property?prefix=", ["usage"])):
        reply = (await api.get(f"/reconcile/suggest/{route}&cursor=1")).json()
        assert [each["id"] for each in reply["result"]] == expected


async def test_a_preview_shows_a_label_as_text_and_a_view_leads_to_the_authority(api):
    preview = await api.get("/reconcile/view", params={"id": "ours:doi:10.1/a b"})
    assert "&lt;script&gt;" in preview.text
    assert "<script" not in preview.text
    assert "default-src 'none'" in preview.headers["content-security-policy"]
    unknown = await api.get("/reconcile/preview", params={"id": "<b>"})
    assert (unknown.status_code, "<b>" in unknown.text) == (404, False)
    view = await api.get("/reconcile/view?id=n81039926")
    assert view.headers["location"] == "https://id.loc.gov/authorities/names/n81039926.html"


async def test_only_reconciliation_is_open_to_other_sites(api):
    origin = {"Origin": "http://127.0.0.1:3333"}
    asking = origin | {"Access-Control-Request-Method": "POST"}
    for response in (
        await api.get("/reconcile", headers=origin),
        await api.options("/reconcile", headers=asking),
    ):
        assert (response.status_code, response.headers["access-control-allow-origin"]) == (200, "*")
    assert "access-control-allow-origin" not in (await api.get("/findings", headers=origin)).headers


async def test_a_token_in_the_services_url_carries_over_to_the_manifests_urls(store):
    async with client_of(store, tokens=["a&b"]) as api:
        assert "a%26b" not in (await api.get("/reconcile")).text
        assert (await api.get("/reconcile?token=wrong")).status_code == 401
        manifest = (await api.get("/reconcile?token=a%26b")).json()
        urls = [each["service_url"] + each["service_path"] for each in manifest["suggest"].values()]
        for url in (*urls, manifest["preview"]["url"].replace("{{id}}", "n81039926")):
            assert (await api.get(url)).status_code == 200


async def test_replies_follow_the_specifications_schemas(api, store, real_data):
    schemas = {path.stem: json.loads(path.read_bytes()) for path in (real_data / "reconciliation").iterdir()}
    # The manifest's `authentication` refers to Swagger's schema, which is not fetched.
    swagger = {"definitions": {"securityDefinitions": {"additionalProperties": {"required": ["type"]}}}}
    known = {each["$id"]: each for each in schemas.values()} | {"http://swagger.io/v2/schema.json": swagger}
    registry = Registry().with_resources((uri, Resource(each, DRAFT7)) for uri, each in known.items())

    def check(reply, schema):
        jsonschema.Draft7Validator(schemas[schema], registry=registry).validate(reply)

    async with client_of(store, tokens=["sesame"]) as guarded:
        for client in (api, guarded):
            check((await client.get("/reconcile")).json(), "manifest")
    queries = {"a": {"query": "Hospitals", "limit": 2.0}, "b": {"properties": [{"pid": "x", "v": 1}]}}
    check(queries, "reconciliation-query-batch")
    results = (await api.post("/reconcile", data={"queries": json.dumps(queries)})).json()
    assert len(results["a"]["result"]) == 2
    check(results, "reconciliation-result-batch")
    check((await api.get("/reconcile/suggest/entity?prefix=h")).json(), "suggest-entities-response")
    [mesh] = (await api.get("/reconcile/suggest/type?prefix=mesh")).json()["result"]
    check(mesh, "type")
