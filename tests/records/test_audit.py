from collections import Counter

import pytest

from resolver.files.exact_json import encode
from resolver.records.audit import RecordAuditor
from resolver.rules.policy import Policy
from resolver.works.resolver import WorkResolver
from tests.memory_store import MemoryStore
from tests.records.library import AUTHORITIES, NAMES, marc, mend, read
from tests.vocabulary import finish
from transformers_contract.headings import CONTRIBUTORS, GENRES, SUBJECTS
from transformers_contract.marc import fields_to_work

PERSON = "$1http://id.loc.gov/rwo/agents/n78096039"


def replayed(lines, **policy):
    """The findings of the audit, and the standings of the audit and the Work together."""
    [record] = read(marc(*lines))
    store = MemoryStore(AUTHORITIES)
    work = encode(fields_to_work(record.leader, record.fields()))
    standings = finish(WorkResolver(store, Policy(**policy)).resolve([work])).standings
    auditor = RecordAuditor(store, Policy(**policy), (), CONTRIBUTORS | SUBJECTS | GENRES)
    audit = finish(auditor.audit([("b1", record)]))
    return [(each.tag, each.code, each.action) for each in audit.findings[0]], standings + audit.standings


@pytest.mark.parametrize(
    ("lines", "findings"),
    [
        ([f"730 0_ $aBeowulf.$0{NAMES}n90000001"], [("730", "label-mismatch", "warned")]),
        (
            ["810 2_ $aRoyal College of Physicians.$0no98020932"],
            [("810", "identifier-superseded", "reported")],
        ),
        ([f"700 1_ $aTwain, Mark.{PERSON}"], [("700", "label-mismatch", "warned")]),
        ([f"650 _4 $aTwain, Mark.{PERSON}"], [("650", "label-mismatch", "warned")]),
        ([f"700 1_ $aTwain, Mark.$0n78096039{PERSON}"], []),
        (
            [
                "650 _0 $aHospitals.$0sh85083064",
                "650 _0 $aMedicine.",
                "830 _0 $aPapers.",
                "655 _7 $aMaps.$2aat",
            ],
            [],
        ),
    ],
)
def test_a_replay_covers_what_correct_does_and_says_nothing_twice(lines, findings):
    standings = Counter(filter(None, mend(*lines).standings))
    assert replayed(lines, on={"label-mismatch": "warn"}) == (findings, standings)


def test_an_audit_neither_rejects_nor_links():
    lines = [f"730 0_ $aBeowulf.$0{NAMES}n90000001", "751 __ $aGlasgow (Scotland)"]
    assert replayed(lines, on={"label-mismatch": "reject"}, link=True) == (
        [("730", "label-mismatch", "warned"), ("751", "heading-linked", "reported")],
        {"checked": 1, "unidentified": 1},
    )
