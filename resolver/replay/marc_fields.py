"""Reports on the fields of a MARC record that its Work does not hold, such as a series or a `$1`."""

from collections.abc import Sequence

from resolver.authorities.holdings import Override
from resolver.records.audit import Audit, RecordAuditor
from resolver.records.resolver import tallies_of
from resolver.replay.reading.marc import MarcDocument
from resolver.rules.policy import Policy
from resolver.runs.chunk import Document
from resolver.runs.outages import waiting_out
from resolver.stores.protocol import Store
from resolver.works.outcome import Batch
from transformers_contract.headings import CONTRIBUTORS, GENRES, SUBJECTS


class OtherFields:
    def __init__(self, store: Store, policy: Policy, decisions: Sequence[Override], wait: float) -> None:
        self._auditor = RecordAuditor(store, policy, decisions, CONTRIBUTORS | SUBJECTS | GENRES)
        self._wait = wait
        self.newly_applied = self._auditor.newly_applied

    async def add_to(self, batch: Batch, documents: Sequence[Document]) -> None:
        """It adds findings and counts. No Work is changed or rejected."""
        made = [
            (outcome, (outcome.work, document.record))
            for document, outcome in zip(documents, batch.outcomes, strict=True)
            if isinstance(document, MarcDocument) and outcome.work and not outcome.rejection
        ]
        audit: Audit = await waiting_out(self._wait)(self._auditor.audit, [named for _, named in made])
        for (outcome, _), findings in zip(made, audit.findings, strict=True):
            outcome.findings += findings
        batch.tallies += tallies_of(each for findings in audit.findings for each in findings)
        batch.standings += audit.standings
        batch.unchecked += len(audit.unchecked)
        batch.unchecked_ids.update(audit.unchecked)
