"""Where an authority publishes the page of an identifier."""

from resolver import identifiers
from transformers_contract.schemes import AUTHORITY_SCHEMES, LC_CAPITALS


def authority_page(value: str) -> str | None:
    """Only a well-formed published identifier has a link, so catalogue text never reaches one."""
    identifier = identifiers.parse_bare(value, identifiers.PUBLISHED_SCHEMES)
    return identifiers.page_url(identifier) if identifier else None


def published_identifier(scheme: str, value: str) -> identifiers.Identifier | None:
    """What a finding's scheme and value spell. None for a local identifier, or a malformed one."""
    if scheme in AUTHORITY_SCHEMES or scheme == LC_CAPITALS:
        return identifiers.parse(value)
    return identifiers.parse(value, identifiers.PUBLISHED_SCHEMES & {scheme})
