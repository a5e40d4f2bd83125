"""Finds the identified nodes in parsed JSON, and writes decisions back to them."""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from resolver.engine.exact_json import encode
from resolver.resolution.mention import ANYWHERE, GENRE, PRODUCTION_SLOTS, Concept, Decision, Slot
from transformers_contract.schemes import CONCEPT_TYPES, LABEL_DERIVED, node_type

Node = dict[str, Any]
Path = tuple[str | int, ...]

_STATED_TYPES = {name: name for name in CONCEPT_TYPES} | {node_type("Genre"): "Genre"}
_NOT_CONCEPTS = ("Work", "Item", "Image")


class Site(Struct, gc=False):
    path: Path
    node: Node
    """What is identified: it has the label."""
    holder: Node
    """What has the `sourceIdentifier`: usually the node's `id`."""
    identifier: Node
    concept: Concept
    label: str
    is_subject: bool

    def types(self) -> tuple[str, ...]:
        """Every statement of the type that the resolver may correct. A subject node's own is not one."""
        if self.concept.type in _NOT_CONCEPTS:
            return ()
        stated = self._node_type()
        ontology = self.concept.type
        return tuple(each for each in (ontology, stated) if each is not None)

    def _node_type(self) -> str | None:
        stated = self.node.get("type")
        return _STATED_TYPES.get(stated) if type(stated) is str and not self.is_subject else None

    def slot(self) -> Slot:
        owner = self.path[-4::2] if len(self.path) >= 4 else ()
        if owner == ("genres", "concepts"):
            return GENRE
        if owner and owner[0] == "production":
            return PRODUCTION_SLOTS.get(str(owner[1]), ANYWHERE)
        return ANYWHERE

    def write(self, decision: Decision, after: Concept) -> None:
        if after.scheme == LABEL_DERIVED and not after.value:
            # Every label in another script would share the empty value, and so one public page.
            del self.holder["sourceIdentifier"]
            if self.holder is not self.node:
                self.holder["type"] = "Unidentifiable"
            return
        self.identifier["identifierType"]["id"] = after.scheme
        if after.value != self.concept.value:
            self.identifier["value"] = after.value
        if decision.typed and after.type:
            self.identifier["ontologyType"] = after.type
            if self._node_type():
                self.node["type"] = node_type(after.type)


def sites_of(node: Node, path: Path, public: bool) -> list[Site]:
    """The identifiers of this node itself, in any scheme."""
    sites = []
    inner = node.get("id")
    for holder in (inner, node) if type(inner) is dict else (node,):
        if "sourceIdentifier" in holder:
            sites.append(_site(path, node, holder, holder["sourceIdentifier"]))
    if public and "label" in node and type(listed := node.get("identifiers")) is list:
        sites += (_site(path, node, node, identifier) for identifier in listed)
    return [site for site in sites if site]


def _site(path: Path, node: Node, holder: Node, identifier: Any) -> Site | None:
    try:
        scheme = identifier["identifierType"]["id"]
    except (KeyError, TypeError):
        return None
    if type(scheme) is not str:
        return None
    value, label, stated = identifier.get("value"), node.get("label"), identifier.get("ontologyType")
    is_subject = len(path) >= 2 and path[-2] == "subjects"
    if stated is None and not is_subject and type(own := node.get("type")) is str:
        stated = _STATED_TYPES.get(own)
    concept = Concept(
        scheme,
        value if type(value) is str else encode(value).decode(),
        stated if type(stated) is str else None,
    )
    return Site(path, node, holder, identifier, concept, label if type(label) is str else "", is_subject)


def children(node: Node, path: Path) -> Iterator[tuple[Path, Any]]:
    """The containers in a node, last first. Its `id` is part of the node, so that one's are listed too."""
    for key, value in reversed(node.items()):
        kind = type(value)
        if kind is dict and key == "id" and "sourceIdentifier" in value:
            yield from children(value, (*path, key))
        elif (kind is dict or kind is list) and value and key != "sourceIdentifier":
            yield (*path, key), value


def find_sites(tree: Any, path: Path, public: bool) -> list[Site]:
    """Every identifier, at any depth, in document order."""
    sites: list[Site] = []
    stack = [(path, tree)]
    while stack:
        path, value = stack.pop()
        if type(value) is dict:
            sites += sites_of(value, path, public)
            stack += children(value, path)
        elif type(value) is list:
            stack += [((*path, index), value[index]) for index in range(len(value) - 1, -1, -1)]
    return sites


def pointer(path: Path) -> bytes:
    """A JSON Pointer, escaped to go inside a JSON string."""
    return encode("".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in path))[1:-1]
