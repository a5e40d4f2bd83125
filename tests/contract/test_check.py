import json
import subprocess
import sys
from importlib.resources import files

import jsonschema
import pytest

from tests.catalogue import concept, contributor, genre, subject, work
from transformers_contract import BrokenContract, Work, check_work, label_derived_value, work_schema

SCHEMA = json.loads(files("transformers_contract").joinpath("work.schema.json").read_text())


def full_work():
    built = work(
        subjects=[subject("lc:sh sh85058663", "Concept", "Hospitals - Spain")],
        genres=[genre(None, "Genre", "Maps.")],
        contributors=[contributor("lc-names:n78096039", "Agent", "Maimonides")],
        novelty={"kept": [1, None]},
    )
    built["data"]["subjects"][0]["id"] |= {"canonicalId": None, "source_identifier": "unknown"}
    return built


def altered(pointer, value):
    built = node = full_work()
    *steps, last = (int(step) if step.isdigit() else step for step in pointer.split("/")[1:])
    for step in steps:
        node = node[step]
    node[last] = value
    return built


def test_unknown_fields_survive_and_no_default_is_added():
    assert Work.model_validate(full_work()).to_dict() == full_work()


@pytest.mark.parametrize("form", [dict, json.dumps, lambda tree: json.dumps(tree).encode()])
def test_a_good_work_passes_even_with_a_misspelt_identifier(form):
    assert check_work(form(full_work())).data.contributors[0].agent.label == "Maimonides"
    jsonschema.validate(full_work(), SCHEMA)


def test_a_deleted_work_needs_no_data():
    deleted = {"type": "Deleted", "state": work()["state"]}
    assert check_work(deleted).data is None
    jsonschema.validate(deleted, SCHEMA)


AGENT = "/data/contributors/0/agent/id/sourceIdentifier"


@pytest.mark.parametrize(
    ("pointer", "value"),
    [
        ("/type", "Shown"),
        ("/data", None),
        ("/state/sourceIdentifier/value", ""),
        ("/data/subjects", {}),
        ("/data/subjects/0/label", None),
        (AGENT, None),
        (f"{AGENT}/value", 78096039),
        (f"{AGENT}/identifierType", "lc"),
    ],
)
def test_the_check_and_the_schema_refuse_the_same_shapes(pointer, value):
    with pytest.raises(BrokenContract) as broken:
        check_work(altered(pointer, value))
    [problem] = broken.value.problems
    assert pointer.startswith(problem.partition(":")[0])
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(altered(pointer, value), SCHEMA)


@pytest.mark.parametrize(
    ("pointer", "value", "advice"),
    [
        ("/state/canonicalId", "abcd2345", "for the minter"),
        (f"{AGENT}/ontologyType", "GenreConcept", "should be one of"),
        (f"{AGENT}/identifierType/id", "LC_Names", "should be 'lc-names'"),
        ("/data/genres/0/concepts/0/id/sourceIdentifier/value", "Maps.", "should be 'maps'"),
        ("/data/novelty", concept("lcsh:sh85083064", "Concept", "Medicine"), "should be 'lc'"),
    ],
)
def test_the_check_explains_what_a_schema_cannot(pointer, value, advice):
    with pytest.raises(BrokenContract, match=f"^{pointer}.*{advice}"):
        check_work(altered(pointer, value))


@pytest.mark.parametrize("document", ["{", b"\xff", "[]", "null"])
def test_what_is_not_an_object_breaks_the_contract(document):
    with pytest.raises(BrokenContract, match=r"^/: "):
        check_work(document)


def test_the_shipped_schema_is_the_models_own():
    assert work_schema() == SCHEMA, (
        "run: python -m transformers_contract > transformers_contract/work.schema.json"
    )
    jsonschema.Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize(
    ("label", "value"),
    [(" Cafés.", "cafes"), ("Etc..", "etc."), ("医学", ""), ("ﬁsh", "fish"), ("a" * 300, "a" * 255)],
)
def test_a_label_derived_value_is_the_folded_label(label, value):
    assert label_derived_value(label) == value


def test_importing_the_contract_loads_nothing_slow():
    script = "import sys, transformers_contract; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert {"transformers_contract", "pydantic", "pymarc", "resolver"} & set(loaded) == {
        "transformers_contract"
    }


def test_wellcomes_own_works_pass(real_data):
    for line in (real_data / "works/source.jsonl").read_bytes().splitlines():
        assert check_work(line).to_dict() == json.loads(line)
        jsonschema.validate(json.loads(line), SCHEMA)


def test_the_rfcs_capitals_are_accepted_since_the_resolver_reads_them():
    identifier = {"identifierType": {"id": "LC"}, "ontologyType": "Concept", "value": "sh85083064"}
    subject = {"label": "Medicine", "id": {"sourceIdentifier": identifier}}
    work = {"type": "Visible", "state": {"sourceIdentifier": identifier}, "data": {"subjects": [subject]}}
    assert check_work(work).to_dict() == work
