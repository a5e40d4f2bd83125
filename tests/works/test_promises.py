"""The design's promises, on generated Works."""

import json

from hypothesis import given, settings
from hypothesis import strategies as st

from resolver.engine.engine import OUR_FAULT
from resolver.rules.codes import SEVERITIES, Severity
from tests.catalogue import concept, contributor, genre, subject, work
from tests.vocabulary import RECORDS, engine, findings_in, finish
from transformers_contract.schemes import CONCEPT_TYPES

KNOWN = [(each.id, each.label.replace("--", " - ")) for each in RECORDS if each.scheme != "weco-authority"]
KNOWN += [
    ("D008288Q000188", "Malaria - drug therapy"),
    ("sh85999999", "Unknown"),
    ("sh85062285", "Hospitals - Spain"),
]
SPELLINGS = ["{}", "{}", " {} ,", "(DLC){}", "x{}", "#"]


@st.composite
def headings(draw):
    value, label = draw(st.sampled_from(KNOWN))
    scheme = draw(st.sampled_from(["lc", "lc-names", "lc-subjects", "nlm-mesh", "viaf"]))
    label = draw(st.sampled_from([label, label, label + ".", draw(st.sampled_from(KNOWN))[1], '李 "lc"\n']))
    return (
        f"{scheme}:{draw(st.sampled_from(SPELLINGS)).format(value)}",
        draw(st.sampled_from(CONCEPT_TYPES)),
        label,
    )


def several(build):
    return st.lists(headings().map(lambda heading: build(*heading)), max_size=3)


anything = st.recursive(
    st.none() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)
works = st.builds(
    work,
    subjects=several(subject),
    genres=several(genre),
    contributors=several(contributor),
    futureField=anything | several(concept),
)
CHOICES = {Severity.WARNING: ["warn", "demote", "reject"], Severity.CORRECTION: ["apply", "report"]}
policies = st.fixed_dictionaries(
    {},
    optional={
        code.value: st.sampled_from(CHOICES[each]) for code, each in SEVERITIES.items() if each in CHOICES
    },
)


def outcomes(documents, on=None):
    return finish(engine(on=on or {}).resolve(documents)).outcomes


def encoded(*trees):
    return [json.dumps(tree).encode() for tree in trees]


def identified(tree, path=""):
    if isinstance(tree, dict):
        if isinstance(tree.get("id"), dict) and "label" in tree:
            yield path, tree
        for key, value in tree.items():
            yield from identified(value, f"{path}/{key}")
    elif isinstance(tree, list):
        for index, value in enumerate(tree):
            yield from identified(value, f"{path}/{index}")


def without_identities(tree):
    for _, node in identified(tree):
        node["id"] = {
            key: value for key, value in node["id"].items() if key not in ("sourceIdentifier", "type")
        }
        node["type"] = node["type"] == "Subject"
    return json.dumps(tree)


@given(st.lists(works, max_size=3))
def test_one_identifier_has_one_scheme_one_spelling_and_one_type(batch):
    typed = {each.id for each in RECORDS if each.kind}
    seen = {}
    for outcome in outcomes(encoded(*batch)):
        malformed = {each["before"]["value"] for each in findings_in(outcome) if "malformed" in each["code"]}
        for path, node in identified(json.loads(outcome.document)):
            source = node["id"].get("sourceIdentifier")
            scheme = source and source["identifierType"]["id"]
            assert scheme != "lc"
            if scheme in (None, "viaf", "label-derived") or source["value"] in malformed:
                continue
            assert source["value"].isalnum()
            assert seen.setdefault(source["value"], scheme) == scheme
            if source["value"] in typed and "/genres/" not in path:
                assert (
                    seen.setdefault((source["value"], "type"), source["ontologyType"])
                    == source["ontologyType"]
                )


@given(works, policies)
@settings(max_examples=200)
def test_only_identifiers_and_types_change_and_a_second_pass_changes_nothing(tree, on):
    [document] = encoded(tree)
    [outcome] = outcomes([document], on)
    assert without_identities(json.loads(outcome.document)) == without_identities(json.loads(document))
    assert (outcome.document != document) == outcome.changed == (json.loads(outcome.document) != tree)
    if not outcome.rejection:
        [again] = outcomes([outcome.document], on)
        assert (again.document, again.changed) == (outcome.document, False)


@given(st.lists(works.map(lambda tree: encoded(tree)[0]) | st.binary(max_size=8), max_size=3), policies)
def test_every_input_is_accounted_for_and_every_change_has_a_finding(documents, on):
    for document, outcome in zip(documents, outcomes(documents, on), strict=True):
        findings = findings_in(outcome)
        assert bool(outcome.rejection) == any(each["action"] == "rejected" for each in findings)
        if outcome.rejection:
            assert outcome.document == document
            assert OUR_FAULT not in outcome.rejection
            continue
        acted = {each["path"] for each in findings if each["action"] in ("applied", "demoted")}
        before, after = (dict(identified(json.loads(each))) for each in (document, outcome.document))
        changed = {
            path for path in before if any(before[path][key] != after[path][key] for key in ("id", "type"))
        }
        assert acted <= changed
        assert all(path in acted or path.removesuffix("/concepts/0") in acted for path in changed)


@given(works)
def test_skimming_and_a_full_search_agree(tree):
    # The name of a scheme outside any heading sends a Work the long way.
    skimmed, searched = outcomes(encoded({**tree, "note": "ab"}, {**tree, "note": "lc"}))
    assert {**json.loads(skimmed.document), "note": "lc"} == json.loads(searched.document)
    assert sorted(skimmed.findings, key=repr) == sorted(searched.findings, key=repr)
