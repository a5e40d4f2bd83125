import pytest

from resolver.identifiers import claim_of


@pytest.mark.parametrize(
    ("value", "owner", "identity"),
    [
        ("(DLC)sh 85083064 ", "lc", "sh85083064"),
        ("http://id.loc.gov/authorities/subjects/shsh85058663", "lc", None),
        ("http://idlocgov/authorities/subjects/sh85083064", "lc", "sh85083064"),
        ("(DNLM)D00828", "nlm-mesh", None),
        ("https://www.ncbi.nlm.nih.gov/mesh/?term=D008288", "nlm-mesh", "D008288"),
        ("http://purl.bioontology.org/ontology/MESH/D0082", "nlm-mesh", None),
        ("(OCoLC)fst0", "fast", None),
        ("(DLC)fst01180924", "fast", "fst01180924"),
        ("http://id.worldcat.org/fast/1180924", "fast", "fst01180924"),
        ("(OCoLC)1180924", "another", None),
        ("https://id.oclc.org/worldcat/entity/E39PBJ", "another", None),
        ("http://id.loc.gov/vocabulary/relators/aut", "another", None),
        ("(DLC)dg2015060010", "another", None),
        ("0000-0002-1825-0097", "another", None),
        ("https://www.ncbi.nlm.nih.gov/mesh/68008288", "another", None),
        ("(DCL)sh85083064", "another", "sh85083064"),
        ("n78-96039", "unstated", "n78096039"),
        ("482913", "unstated", None),
    ],
)
def test_a_value_says_whose_it_is(value, owner, identity):
    claim = claim_of(value)
    assert (claim.owner, claim.identifier and claim.identity) == (owner, identity)
    assert claim.is_number == (value == "482913")


def test_nlm_numbers_names_too():
    assert claim_of("(DNLM)1234567", on_name=True).owner == "another"
    assert claim_of("(DNLM)1234567").owner == "nlm-mesh"
