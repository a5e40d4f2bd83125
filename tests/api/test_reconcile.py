import json

import jsonschema
import pytest
from msgspec.structs import replace
from referencing import Registry, Resource
from referencing.jsonschema import DRAFT7

from resolver.api.reconcile import MOST_QUERIES
from resolver.authorities.holdings import Override
from resolver.authorities.record import Authority
from resolver.rules.policy import Policy
from tests.api.serving import HOSTILE_LABEL, RECORDS, client_of
from tests.catalogue import stated, subject, work

SUBDIVISION = {"pid": "usage", "v": "subdivision"}
NEVADA = Authority("fast", "fst01205660", "Nevada", "geographic")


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
        ({"query": "Hospitals"}, "sh85062285", True),
        ({"query": "Hospitals", "limit": 1}, "sh85062285", True),
        ({"query": "Hospitals", "type": "nlm-mesh"}, "D006761", True),
        ({"query": "Hospitals", "type": ["Concept", "nlm-mesh"], "type_strict": "all"}, "D006761", True),
        ({"query": "Hospitals", "properties": [{"pid": "scheme", "v": "lc-subjects"}]}, "sh85062285", True),
        ({"query": "Hospitals -- history", "type": "nlm-mesh"}, "D006761Q000266", True),
        ({"query": "Hospitals--Spain", "type": "nlm-mesh"}, "D006761", False),
        ({"query": "History", "type": "lc-subjects"}, "sh85061212", True),
        ({"query": "History", "type": "lc-subjects", "properties": [SUBDIVISION]}, "sh99005024", True),
        (
            {"query": "History", "properties": [{"pid": "usage", "v": [{"id": "heading"}]}]},
            "sh85061212",
            True,
        ),
        ({"query": "http://id.loc.gov/authorities/names/n81039926"}, "n81039926", True),
        ({"query": "sh2008007279"}, "sh2006005259", True),
        ({"query": "sh00000273"}, "sh85062285", False),
        ({"query": "Computer games industry"}, "sh2006005259", True),
        ({"query": HOSTILE_LABEL}, "ours:doi:10.1/a b", True),
    ],
)
async def test_a_candidate_is_a_match_only_when_it_is_safe_to_link(api, query, first, is_match):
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


def topics(*labels, **more):
    return [
        Authority("lc-subjects", f"sh{86000000 + i}", each, "topic", **more) for i, each in enumerate(labels)
    ]


async def test_the_longest_opening_of_a_subdivided_heading_comes_first(api, store):
    labels = ["Medicine--History", "Medicine", "Periodicals"]
    store.replace(topics(*reversed(labels)))
    found = await reconciled(api, {"query": "Medicine--History--Periodicals"})
    assert [each["name"] for each in found] == labels
    assert len({each["score"] for each in found}) == 3 and not any(each["match"] for each in found)


async def test_a_wording_that_passes_the_label_rules_scores_well_and_is_no_match(api, store):
    wordings = {
        "Hospital": "Hospitals",
        "Labour supply": "Labor supply",
        "Military art & science": "Military art and science",
        "History of medicine": "Medicine, History of",
    }
    store.replace(topics(*wordings.values()))
    for text, label in wordings.items():
        best, *_ = await reconciled(api, {"query": text})
        assert (best["name"], best["score"] >= 85, best["match"]) == (label, True, False)


async def test_a_match_is_what_link_writes_decisions_included(store):
    people = [
        Authority("lc-names", "n00000001", "Smith, Jo", "personal"),
        Authority("lc-names", "n00000002", "Jones, Al, 1901-1980", "personal"),
        Authority("lc-names", "n00000003", "Brown, Di", "personal"),
    ]
    decisions = [
        Override("label-derived", "", "use", "Brown, Di", None, "lc-names", "n00000003"),
        Override("label-derived", "", "demote", "Video games industry"),
    ]
    store.replace([*RECORDS, *people], overrides=decisions)
    expected = {
        ("Smith, Jo", "Person"): None,
        ("Jones, Al, 1901-1980", "Person"): "n00000002",
        ("Brown, Di", "Person"): "n00000003",
        ("Video games industry", "Concept"): None,
        ("Infirmaries", "Concept"): "sh85062285",
        ("Hospitals", "Place"): None,
    }
    async with client_of(store, policy=Policy(link=True)) as api:
        for (label, kind), value in expected.items():
            found = await reconciled(api, {"query": label, "type": kind})
            sent = work(subjects=[subject("label-derived:x", kind, label)])
            [linked] = (await api.post("/resolve", json={"works": [sent]})).json()["works"]
            written = stated(linked["data"]["subjects"][0])[0].partition(":")[2]
            assert [each["id"] for each in found if each["match"]] == [value] * bool(value), label
            assert written == (value or "x"), label


async def test_a_store_that_cannot_link_still_matches_a_sole_label(api, store):
    holdings = (await store.current()).holdings
    holdings.families.update(
        {name: replace(each, linkable=False) for name, each in holdings.families.items()}
    )
    for text, is_match in (("Infirmaries", True), ("Hospitals", False), ("History", True)):
        assert (await reconciled(api, {"query": text}))[0]["match"] == is_match


async def test_fast_is_served_and_credited_only_where_the_store_holds_it(api, store):
    assert "FAST" not in (await api.get("/reconcile")).text
    assert (await api.get("/concepts/fst01205660")).status_code == 404
    store.replace([*RECORDS, NEVADA])
    assert {"id": "fast", "name": "FAST"} in (await api.get("/reconcile")).json()["defaultTypes"]
    assert (await api.get("/concepts/http://id.worldcat.org/fast/1205660")).json()["label"] == "Nevada"
    [found] = await reconciled(api, {"query": "Nevada", "type": ["fast", "Place"], "type_strict": "all"})
    assert (found["id"], found["match"]) == (NEVADA.id, True)
    assert NEVADA.id in (await api.get("/reconcile/suggest/entity?prefix=nev")).text
    assert "ODC-By" in (await api.get(f"/reconcile/preview?id={NEVADA.id}")).text


async def test_data_extension_gives_each_proposed_property(api):
    proposal = (await api.get("/reconcile")).json()["extend"]["propose_properties"]
    proposed = (await api.get(proposal["service_url"] + proposal["service_path"] + "?type=Concept")).json()
    ids = ["sh85062285", "sh2008007279", "ours:doi:10.1/a b", "sh99999999", "?"]
    form = {"extend": json.dumps({"ids": ids, "properties": proposed["properties"]})}
    reply = (await api.post("/reconcile", data=form)).json()
    assert reply == (await api.get("/reconcile", params=form)).json()
    assert reply["meta"] == proposed["properties"]
    current, old, local, absent, malformed = (
        {name: [each["str"] for each in values] for name, values in reply["rows"][id].items() if values}
        for id in ids
    )
    assert current == {
        "identifier": ["sh85062285"],
        "uri": ["http://id.loc.gov/authorities/subjects/sh85062285"],
        "type": ["Concept"],
        "label": ["Hospitals"],
        "variants": ["Infirmaries"],
        "status": ["current"],
        "scheme": ["lc-subjects"],
        "usage": ["heading"],
    }
    assert (old["status"], old["label"]) == (["deprecated"], ["Video games industry"])
    assert (local["identifier"], "uri" in local) == (["doi:10.1/a b"], False)
    assert (absent["status"], malformed) == (["absent"], {"status": ["malformed"]})
    unknown = {"extend": '{"ids": [], "properties": [{"id": "colour"}]}'}
    assert (await api.post("/reconcile", data=unknown)).status_code == 422


async def test_each_suggested_property_adds_a_column_and_narrows_a_query(api):
    suggested = (await api.get("/reconcile/suggest/property")).json()["result"]
    assert "usage" in [each["id"] for each in suggested]
    for each in suggested:
        form = {"extend": json.dumps({"ids": ["sh85062285"], "properties": [each]})}
        column = (await api.post("/reconcile", data=form)).json()["rows"]["sh85062285"][each["id"]]
        for value, is_found in [*((cell["str"], True) for cell in column), ("other", False)]:
            found = await reconciled(
                api, {"query": "Hospitals", "properties": [{"pid": each["id"], "v": value}]}
            )
            assert ("sh85062285" in [one["id"] for one in found]) == is_found, (each, value)
    [only] = await reconciled(
        api, {"query": "Hospitals", "properties": [{"pid": "uri", "v": "(DNLM)D006761"}]}
    )
    assert only["id"] == "D006761"


async def test_each_candidate_can_be_asked_for_by_its_id_and_its_types(api):
    offered = [each["id"] for each in (await api.get("/reconcile/suggest/type")).json()["result"]]
    for text in ("Hospitals", "History", "Glasgow (Scotland)", "Hospitals--history", HOSTILE_LABEL):
        for each in await reconciled(api, {"query": text}):
            assert (await api.get("/reconcile/preview", params={"id": each["id"]})).status_code == 200
            assert (await reconciled(api, {"query": each["id"]}))[0]["id"] == each["id"]
            for kind in each["type"]:
                found = await reconciled(api, {"query": text, "type": kind["id"]})
                assert kind["id"] in offered and each["id"] in [one["id"] for one in found]


async def test_each_flyout_is_where_the_manifest_says_and_keeps_a_label_as_text(store):
    async with client_of(store, tokens=["sesame"]) as api:
        suggest = (await api.get("/reconcile?token=sesame")).json()["suggest"]
        for kind, id in (("entity", "ours:doi:10.1/a b"), ("type", "<script>"), ("property", "<script>")):
            url = suggest[kind]["service_url"] + suggest[kind]["flyout_service_path"]
            flyout = (await api.get(url.replace("${id}", id))).json()
            assert (flyout["id"], "&lt;script&gt;" in flyout["html"]) == (id, True)
            assert "<script" not in flyout["html"]
        assert (await api.get("/reconcile", params={"extend": "{}"})).status_code == 401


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
    for route, expected in (("type?prefix=LC", ["lc-names"]), ("property?prefix=u", ["uri"])):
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
