"""Holds the registry to a model of two dictionaries and a set."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from resolver.registry import IdentifierNotUnique, NotFound, NotNewestRevision, Registry

GUIDS = st.sampled_from(["a", "A", "a/b", "foo.1.1", "é", "e\u0301", "doi:10.1/x"])
LABELS = st.sampled_from(["One", "Two"])


class RegistryModel(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.registry = Registry(Path(self.folder.name, "registry.db"))
        self.objects = {}
        """The GUIDs of each `scope.object`, oldest first."""
        self.labels = {}
        self.deleted = set()

    def teardown(self):
        self.folder.cleanup()

    def exists(self, guid):
        return guid in self.labels and guid not in self.deleted

    def object_of(self, guid):
        return next(name for name, guids in self.objects.items() if guid in guids)

    def local_id(self, guid):
        name = self.object_of(guid)
        return f"{name}.{self.objects[name].index(guid) + 1}"

    @rule(guid=GUIDS, scope=st.sampled_from(["foo", "bar"]), label=LABELS)
    def create(self, guid, scope, label):
        if guid in self.labels:
            with pytest.raises(IdentifierNotUnique):
                self.registry.create(guid, scope=scope, label=label)
            return
        number = 1 + sum(name.startswith(scope) for name in self.objects)
        self.objects[f"{scope}.{number}"], self.labels[guid] = [guid], label
        assert self.registry.create(guid, scope=scope, label=label).local_id == self.local_id(guid)

    @rule(guid=GUIDS, old=GUIDS, label=st.none() | LABELS)
    def update(self, guid, old, label):
        if not self.exists(old):
            error = NotFound
        elif guid in self.labels:
            error = IdentifierNotUnique
        elif self.objects[self.object_of(old)][-1] != old:
            error = NotNewestRevision
        else:
            self.objects[self.object_of(old)].append(guid)
            self.labels[guid] = label or self.labels[old]
            assert self.registry.update(guid, obsoletes=old, label=label).local_id == self.local_id(guid)
            return
        with pytest.raises(error):
            self.registry.update(guid, obsoletes=old, label=label)

    @rule(guid=GUIDS)
    def delete(self, guid):
        if self.exists(guid):
            self.deleted.add(guid)
            assert self.registry.delete(guid).local_id == self.local_id(guid)
        else:
            with pytest.raises(NotFound):
                self.registry.delete(guid)

    @rule(guid=GUIDS)
    def read(self, guid):
        if self.exists(guid):
            assert self.registry.read(guid).local_id == self.local_id(guid)
            assert self.registry.read_local(self.local_id(guid)).guid == guid
        else:
            with pytest.raises(NotFound):
                self.registry.read(guid)

    @invariant()
    def histories_and_search_agree(self):
        for guids in self.objects.values():
            history = [(e.guid, e.label, bool(e.deleted_at)) for e in self.registry.history(guids[0])]
            assert history == [(guid, self.labels[guid], guid in self.deleted) for guid in guids]
        if self.objects:
            current = {guids[-1] for guids in self.objects.values()} - self.deleted
            assert {each.guid for each in self.registry.search()} == current


RegistryModel.TestCase.settings = settings(max_examples=30, stateful_step_count=30)
TestRegistryModel = pytest.mark.slow(RegistryModel.TestCase)
