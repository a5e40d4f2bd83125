"""Sends a resolved batch to the three topics."""

from collections import Counter
from typing import Any

import structlog
from aiokafka import ConsumerRecord
from msgspec import Raw, Struct, json
from msgspec.structs import replace

from resolver.engine.findings import Tally
from resolver.errors import KafkaUnavailable
from resolver.files.exact_json import encode
from resolver.kafka.message import LONGEST_NAME, Message, spare_key, spread_of
from resolver.kafka.rejections import in_parts, rejection
from resolver.kafka.sender import Consignment, Sender
from resolver.rules.codes import Code
from resolver.worker.settings import Topics
from resolver.works.outcome import Batch, Outcome, rejected_whole

_TOMBSTONE = Outcome(None, b"", [])

log = structlog.get_logger()


async def send_outputs(
    sender: Sender, topics: Topics, records: list[ConsumerRecord], batch: Batch
) -> Counter[str]:
    """Returns the number of each outcome. The batch has one for each record that is not a tombstone."""
    remaining = iter(batch.outcomes)
    outcomes = [_TOMBSTONE if record.value is None else next(remaining) for record in records]
    messages = list(map(_message, records, outcomes))

    def reject_as_too_large(message: Message) -> list[Message]:
        index = next(index for index, each in enumerate(messages) if each is message)
        reason = f"The resolved Work is too large for the topic {topics.resolved}, even when compressed."
        outcome = outcomes[index]
        outcomes[index] = rejected_whole(outcome, Code.OVERSIZED_WORK, reason, batch.holdings.generation)
        batch.tallies[Tally(Code.OVERSIZED_WORK.value, "", "")] += 1
        return []

    # Works go first: only the broker can say that one is too large, and that changes its findings.
    resolved = [message for message, each in zip(messages, outcomes, strict=True) if not each.rejection]
    await sender.send({topics.resolved: Consignment(resolved, reject_as_too_large)})

    rejected, findings = [], []
    counts = Counter[str]()
    for record, message, outcome in zip(records, messages, outcomes, strict=True):
        if outcome.rejection:
            original = replace(message, value=record.value)
            rejected.append(
                rejection(original, outcome.rejection, record.topic, record.partition, record.offset)
            )
        value = encode({"work": outcome.work, "findings": outcome.findings})
        if message.key is None:
            findings.append(Message(message.spare_key, value, message.headers))
        else:
            findings.append(Message(message.key, value, message.headers, None, message.spread))
        counts[_name_of(outcome)] += 1
    await sender.send(
        {topics.rejected: Consignment(rejected, in_parts), topics.findings: Consignment(findings, _abridged)}
    )
    if rejected:
        first = next(each for each in outcomes if each.rejection)
        log.info("rejected", count=len(rejected), first_work=first.work, first_reason=first.rejection)
    return counts


def _message(record: ConsumerRecord, outcome: Outcome) -> Message:
    value = None if record.value is None else outcome.document
    if record.key is not None:
        return Message(record.key, value, record.headers, None, spread_of(record.key))
    name = outcome.work or f"{record.topic}/{record.partition}/{record.offset}"
    return Message(None, value, record.headers, spare_key(name))


def _name_of(outcome: Outcome) -> str:
    if outcome.rejection:
        return "rejected"
    if outcome is _TOMBSTONE:
        return "tombstone"
    return "changed" if outcome.changed else "unchanged"


class _Findings(Struct, omit_defaults=True):
    work: Any
    findings: list[Raw]
    omitted: int = 0


def _abridged(message: Message) -> list[Message]:
    """A findings message that is too large for its topic, with less in it."""
    value = message.value or b""
    if message.wrapping() > len(value):
        key = (message.key or b"")[:LONGEST_NAME]
        smaller = replace(message, headers=()) if message.headers else replace(message, key=key)
    else:
        whole = json.decode(value, type=_Findings)
        kept = whole.findings[: len(whole.findings) // 2]
        omitted = whole.omitted + len(whole.findings) - len(kept)
        work = whole.work if whole.findings else whole.work and whole.work[:LONGEST_NAME]
        smaller = replace(message, value=encode(_Findings(work, kept, omitted)))
    if smaller == message:
        raise KafkaUnavailable("the findings topic refuses even a small message: raise its max.message.bytes")
    return [smaller]
