"""A small authority, and a way to resolve Works against it with no store, file or event loop."""

import json

from resolver.authorities.record import Authority, Component
from resolver.files.exact_json import encode
from resolver.identifiers import parse_bare
from resolver.rules.policy import Policy
from resolver.works.resolver import WorkResolver
from tests.memory_store import MemoryStore


def record(value, label, kind="topic", **more):
    return Authority(parse_bare(value).scheme, value, label, kind=kind, **{"usage": "heading", **more})


def retired(value, label, *successors):
    return record(value, label, None, deprecated=True, replaced_by=successors)


RECORDS = [
    record("n78096039", "Maimonides, Moses, 1135-1204", "personal"),
    record("n81039926", "Glasgow (Scotland)", "geographic"),
    record("n79129204", "Royal Society (Great Britain)", "corporate", former_ids=("no98020932",)),
    record("no2014084680", "Heracles (Greek mythological character)", "personal"),
    record("sh2009006440", "Jacuzzi family", "family"),
    record("sh85083064", "Medicine"),
    record("sh85103704", "Poetry"),
    record("sh85062285", "Hospitals"),
    record("sh85123347", "Enslaved persons", variants=("Slaves",)),
    record("sh85098685", "Pathology"),
    record("sh99001366", "Early works to 1800", "genre", usage="subdivision"),
    record(
        "sh2010105253",
        "Pathology--Early works to 1800",
        "compound",
        components=(Component("sh85098685"), Component("sh99001366")),
    ),
    record("sh85000001", "Typeless things", None),
    retired("sh85060317", "Hercules in myth", "no2014084680"),
    retired("sh85000010", "Physic", "sh85000011"),
    retired("sh85000011", "Healing art", "sh85083064"),
    retired("sh85000020", "Infirmaries and verse", "sh85062285", "sh85103704"),
    retired("sh85000030", "Ouroboros", "sh85000031"),
    retired("sh85000031", "Serpents", "sh85000030"),
    retired("sh85000040", "Dead ends", "sh85999999"),
    retired("sh85000050", "Journals", "gf2014026085"),
    record("D008288", "Malaria", qualifiers=("Q000188",), variants=("Paludism",)),
    record("D001921", "Brain", qualifiers=()),
    retired("D008289", "Marsh Fever", "D008288"),
    record("Q000188", "drug therapy", usage="subdivision"),
    Authority("weco-authority", "people/ada", "Ada", type="Person"),
    Authority("weco-authority", "ada 1", "Ada", deprecated=True, replaced_by=("people/ada",)),
]


def finish(coroutine):
    """MemoryStore never really waits, so no event loop is needed."""
    try:
        coroutine.send(None)
    except StopIteration as finished:
        return finished.value
    raise AssertionError("it waited")


def engine(overrides=(), records=RECORDS, **policy):
    return WorkResolver(MemoryStore(records, overrides=overrides), Policy(**policy), track_moves=True)


def resolve(work, overrides=(), records=RECORDS, **policy):
    """The Work as it leaves (None if it is rejected), and its findings."""
    [outcome] = finish(engine(overrides, records, **policy).resolve([json.dumps(work).encode()])).outcomes
    return None if outcome.rejection else json.loads(outcome.document), findings_in(outcome)


def findings_in(outcome):
    return json.loads(encode(outcome.findings))


def codes(findings):
    return [finding["code"] for finding in findings]
