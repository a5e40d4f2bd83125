"""Builds Works as the transformers emit them."""

from transformers_contract.schemes import label_derived_value, node_type


def identifier(qualified, ontology_type):
    scheme, value = qualified.split(":", 1)
    return {"identifierType": {"id": scheme}, "ontologyType": ontology_type, "value": value}


def concept(qualified, ontology_type, label):
    """With no identifier, the concept is label-derived."""
    source = identifier(qualified or f"label-derived:{label_derived_value(label)}", ontology_type)
    identity = {"type": "Identifiable", "sourceIdentifier": source, "otherIdentifiers": []}
    return {"label": label, "type": node_type(ontology_type), "id": identity}


def subject(qualified, ontology_type, label):
    """A label with " - " in it makes a compound."""
    parts = label.split(" - ")
    concepts = [concept(qualified if len(parts) == 1 else None, ontology_type, part) for part in parts]
    return {**concept(qualified, ontology_type, label), "type": "Subject", "concepts": concepts}


def genre(qualified, ontology_type, label):
    return {"label": label, "concepts": [concept(qualified, ontology_type, label)]}


def contributor(qualified, ontology_type, label):
    return {"id": {"type": "Unidentifiable"}, "agent": concept(qualified, ontology_type, label), "roles": []}


def work(number=1, title="A title", **data):
    state = {"sourceIdentifier": identifier(f"sierra-system-number:b{number}", "Work")}
    return {"version": 1, "type": "Visible", "data": {"title": title, **data}, "state": state}


def stated(node):
    """A node's identifier and type, as the builders take them."""
    source = node.get("agent", node)["id"]["sourceIdentifier"]
    return f"{source['identifierType']['id']}:{source['value']}", source["ontologyType"]
