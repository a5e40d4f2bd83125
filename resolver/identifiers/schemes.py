"""The published schemes and their vocabularies. A new scheme is one module, named here."""

from collections.abc import Collection
from typing import Final

from resolver.identifiers import fast, lc, mesh
from resolver.identifiers.scheme import Identifier, Scheme, Vocabulary
from transformers_contract.schemes import AUTHORITY_SCHEMES

SCHEMES: Final = (lc.SCHEME, mesh.SCHEME, fast.SCHEME)

PUBLISHED_SCHEMES: Final = frozenset(name for scheme in SCHEMES for name in scheme.filed_under)
PUBLISHED_FAMILIES: Final = frozenset(family for scheme in SCHEMES for family in scheme.families)
VOCABULARIES: Final = {each.name: each for scheme in SCHEMES for each in scheme.vocabularies}
SCHEMES_APART: Final = PUBLISHED_SCHEMES - AUTHORITY_SCHEMES
"""All but LC's and MeSH. Each is checked only where the store holds it, and has search keys of its own.

FAST repeats most of LC's labels. Under the same keys it would crowd them out, and be their rival.
"""
VOCABULARIES_APART: Final = {
    name: each for name, each in VOCABULARIES.items() if each.scheme in SCHEMES_APART
}

_BY_NAME: Final = {name: scheme for scheme in SCHEMES for name in scheme.filed_under}
_BY_FAMILY: Final = {family: each for each in VOCABULARIES.values() for family in each.families}
_BY_CODE: Final = {code: each for each in VOCABULARIES.values() for code in each.source_codes}
_BY_INDICATOR: Final = {each.indicator: each for each in VOCABULARIES.values() if each.indicator}


def active_schemes(families: Collection[str], local_schemes: Collection[str] = ()) -> frozenset[str]:
    """The published schemes to check against a store: LC's and MeSH always, and any other that it holds.

    A library may have given a local scheme the name `fast`. That one stays local.
    """
    held = (scheme for scheme in SCHEMES if any(family in families for family in scheme.families))
    return AUTHORITY_SCHEMES | {scheme.name for scheme in held if scheme.name not in local_schemes}


def scheme_named(name: str) -> Scheme | None:
    """The scheme that a Work calls so. `lc`, `lc-names` and `lc-subjects` are all LC's."""
    return _BY_NAME.get(name)


def is_local(scheme: str, value: str) -> bool:
    """Whether a stored record is a library's own, which it can be under the name `fast` too."""
    if scheme in AUTHORITY_SCHEMES:
        return False
    return scheme not in _BY_NAME or _BY_NAME[scheme].parse_bare(value) is None


def page_url(identifier: Identifier) -> str | None:
    """The publisher's page. Only a well-formed identifier has one, so catalogue text never reaches a link."""
    scheme = _BY_NAME.get(identifier.scheme)
    checked = scheme.parse_bare(identifier.value) if scheme else None
    return scheme.page(checked) if scheme and checked else None


def vocabulary_of_family(family: str) -> Vocabulary | None:
    return _BY_FAMILY.get(family)


def vocabulary_of_code(code: str) -> Vocabulary | None:
    """The vocabulary that a `$2` names, in any case and with or without a full stop."""
    return _BY_CODE.get(code.strip(" .").lower())


def vocabulary_of_indicator(indicator: str) -> Vocabulary | None:
    """The vocabulary that a 6XX field's second indicator names. LCSH's covers LC's names too."""
    return _BY_INDICATOR.get(indicator)
