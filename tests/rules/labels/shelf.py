"""Runs the label rules against a few records."""

import asyncio

from resolver.authorities.record import Authority
from resolver.engine.engine import run_lookup
from resolver.identifiers import parse_bare
from resolver.rules.facts import Facts
from resolver.rules.heading import Heading, Part
from tests.memory_store import MemoryStore


def record(value, label, kind=None, **fields):
    return Authority(parse_bare(value).scheme, value, label, kind=kind, **fields)


def heading(label, concept_type="Concept"):
    """ " - " separates concepts, and one that starts with @ is a place."""
    parts = [Part(text.lstrip("@"), "Place" if "@" in text else "Concept") for text in label.split(" - ")]
    return Heading(label.replace("@", ""), concept_type, tuple(parts) if len(parts) > 1 else ())


def ask(rule, *arguments, records=(), complete=True):
    async def run():
        generation = await MemoryStore(records, complete).current()
        facts = Facts(generation.holdings)
        return await run_lookup(generation, facts, rule(*arguments, facts))

    return asyncio.run(run())
