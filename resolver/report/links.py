"""Where an authority publishes the page of an identifier."""

from resolver import identifiers
from transformers_contract.schemes import NLM_MESH

_LC_FILES = {"n": "names", "sh": "subjects", "sj": "childrensSubjects", "gf": "genreForms"}


def authority_page(value: str) -> str | None:
    """Only a well-formed LC or MeSH identifier has a link, so catalogue text never reaches one."""
    identifier = identifiers.parse_bare(value)
    if identifier is None:
        return None
    if identifier.scheme == NLM_MESH:
        return f"https://id.nlm.nih.gov/mesh/{value}.html"
    file = _LC_FILES.get(identifier.family)
    return f"https://id.loc.gov/authorities/{file}/{value}.html" if file else None
