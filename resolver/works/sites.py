"""Finds the identified nodes in parsed JSON, and writes resolutions back to them."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from resolver.files.exact_json import encode
from resolver.rules.heading import ANYWHERE, GENRE, MAIN_HEADING, PRODUCTION_SLOTS, Concept, Slot
from transformers_contract.schemes import CONCEPT_TYPES, LABEL_DERIVED, node_type

Node = dict[str, Any]
Path = tuple[str | int, ...]

STATED_TYPES = {name: name for name in CONCEPT_TYPES} | {node_type("Genre"): "Genre"}
"""The ontology type that each spelling of a node's `type` stands for."""
_NOT_CONCEPTS = ("Work", "Item", "Image")
_IDENTIFIABLE = {"type": "Identifiable", "identifiedType": "Identified"}


class Site(Struct, gc=False):
    path: Path
    node: Node
    """What is identified: it has the label."""
    holder: Node
    """What has the `sourceIdentifier`: usually the node's `id`."""
    identifier: Node
    """Empty for an Unidentifiable node."""
    concept: Concept
    label: str
    node_type: str | None
    """The node's own `type`, if it is one to correct. A subject node's is not."""
    types: tuple[str, ...]
    """Every statement of the type that may be corrected."""
    written: Concept
    """What the identifier says by now."""

    def slot(self) -> Slot:
        if self.path[:1] == ("subjects",) and self.path[2:] in ((), ("concepts", 0)):
            return MAIN_HEADING
        if len(self.path) >= 4:
            owner, name = self.path[-4], self.path[-2]
            if owner == "genres" and name == "concepts":
                return GENRE
            if owner == "production":
                return PRODUCTION_SLOTS.get(str(name), ANYWHERE)
        return ANYWHERE

    def write(self, concept: Concept, typed: bool) -> None:
        self.written = concept
        if not self.identifier:
            self.holder |= {"sourceIdentifier": _as_json(concept), "otherIdentifiers": [], **_IDENTIFIABLE}
        elif not concept.value and concept.scheme == LABEL_DERIVED:
            # Every label in another script would share the empty value, and so one public page.
            del self.holder["sourceIdentifier"]
            if self.holder is not self.node:
                self.holder["type"] = "Unidentifiable"
            return
        else:
            self.identifier["identifierType"]["id"] = concept.scheme
            if concept.value != self.concept.value:
                self.identifier["value"] = concept.value
            if typed and concept.type:
                self.identifier["ontologyType"] = concept.type
        if typed and concept.type and self.node_type:
            self.node["type"] = node_type(concept.type)

    def write_predecessor(self, concept: Concept) -> bool:
        """True if the node did not have it."""
        written = _as_json(concept if concept.type else replace(concept, type="Concept"))
        had, self.holder["predecessorIdentifier"] = self.holder.get("predecessorIdentifier"), written
        return had != written


def _as_json(concept: Concept) -> Node:
    return {"identifierType": {"id": concept.scheme}, "ontologyType": concept.type, "value": concept.value}


def find_sites(tree: Any, path: Path, public: bool) -> list[Site]:
    """Every identifier, at any depth. A node's own come before those of the nodes within it."""
    sites: list[Site] = []
    _gather(tree, path, public, sites)
    return sites


def add_unidentifiable_sites(heading: Node, path: Path, sites: list[Site]) -> None:
    """The nodes of a heading that have no identifier at all, as a label with no Latin letters leaves them."""
    concepts = heading.get("concepts")
    nodes: list[tuple[Path, Any]] = [(path, heading), ((*path, "agent"), heading.get("agent"))]
    nodes += [
        ((*path, "concepts", at), each) for at, each in enumerate(concepts if type(concepts) is list else ())
    ]
    for place, node in nodes:
        holder = node.get("id") if type(node) is dict else None
        if type(holder) is not dict or holder.get("type") != "Unidentifiable" or "sourceIdentifier" in holder:
            continue
        if type(label := node.get("label")) is str:
            own = None if node is heading else _stated_type(node)
            # A subject is of its first concept's type.
            stated = (
                own
                or (_stated_type(nodes[2][1]) if node is heading and len(nodes) > 2 else None)
                or "Concept"
            )
            concept = Concept(LABEL_DERIVED, "", stated)
            site = Site(place, node, holder, {}, concept, label, own, (stated,), concept)
            sites.insert(0 if node is heading else len(sites), site)


def _stated_type(node: Any) -> str | None:
    stated = node.get("type") if type(node) is dict else None
    return STATED_TYPES.get(stated) if type(stated) is str else None


def _gather(value: Any, path: Path, public: bool, sites: list[Site]) -> None:
    if type(value) is dict:
        add_own_sites(value, path, public, sites)
        for steps, child in children(value):
            _gather(child, path + steps, public, sites)
    elif type(value) is list:
        for index, child in enumerate(value):
            _gather(child, (*path, index), public, sites)


def children(node: Node) -> Iterator[tuple[Path, Any]]:
    """The containers in a node, each with the steps to it. An `id` that identifies it is part of it."""
    for key, value in node.items():
        if type(value) is str:
            continue
        if key == "id" and type(value) is dict and "sourceIdentifier" in value:
            for inner_key, inner in value.items():
                if type(inner) is not str and inner and inner_key != "sourceIdentifier":
                    yield (key, inner_key), inner
        elif value and key != "sourceIdentifier":
            yield (key,), value


def add_own_sites(node: Node, path: Path, public: bool, sites: list[Site]) -> None:
    """The identifiers of this node itself, in any scheme."""
    holder = node.get("id")
    if type(holder) is dict and "sourceIdentifier" in holder:
        _add(sites, path, node, holder, holder["sourceIdentifier"])
    if "sourceIdentifier" in node:
        _add(sites, path, node, node, node["sourceIdentifier"])
    if public and "label" in node and type(listed := node.get("identifiers")) is list:
        for identifier in listed:
            _add(sites, path, node, node, identifier)


def _add(sites: list[Site], path: Path, node: Node, holder: Node, identifier: Any) -> None:
    try:
        scheme = identifier["identifierType"]["id"]
    except (KeyError, TypeError):
        return
    if type(scheme) is not str:
        return
    value, label = identifier.get("value"), node.get("label")
    ontology, own = identifier.get("ontologyType"), node.get("type")
    own = STATED_TYPES.get(own) if type(own) is str and path[-2:-1] != ("subjects",) else None
    if type(ontology) is not str:
        ontology = own
    types: tuple[str, ...] = ()
    if ontology is not None and ontology not in _NOT_CONCEPTS:
        types = (ontology, own) if own else (ontology,)
    concept = Concept(scheme, value if type(value) is str else encode(value).decode(), ontology)
    label = label if type(label) is str else ""
    sites.append(Site(path, node, holder, identifier, concept, label, own, types, concept))


@lru_cache(maxsize=1024)
def pointer(path: Path) -> str:
    """A JSON Pointer."""
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in path)
