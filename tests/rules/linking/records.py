"""Authority records for the linking tests, and a way to take one heading through the rules."""

from resolver.authorities.record import Authority, MarcHeading
from resolver.engine.engine import run_lookup
from resolver.identifiers import PUBLISHED_SCHEMES, parse_bare
from resolver.rules.facts import Facts
from resolver.rules.heading import ANYWHERE, MAIN_HEADING, Concept, Heading, Part
from resolver.rules.overrides import Overrides
from resolver.rules.policy import Policy
from resolver.rules.resolve import Rules
from tests.memory_store import MemoryStore
from tests.vocabulary import finish

KINDS = {"100": "personal", "110": "corporate", "130": "title", "150": "topic", "151": "geographic"}
KINDS |= {"155": "genre", "180": "topic", "185": "genre"}
TYPES = {"00": "Person", "10": "Organisation", "51": "Place", "55": "Genre"}


def untyped(value, label, **more):
    return Authority(parse_bare(value, PUBLISHED_SCHEMES).scheme, value, label, **more)


def established(value, field, **more):
    """`field` is like `100 1_ $aGoad, Philip`."""
    tag, indicators = field[:3], field[4:6].replace("_", " ")
    subfields = tuple((each[0], each[1:]) for each in field[7:].split("$")[1:])
    label = "".join(("--" if code in "vxyz" else " ") + text for code, text in subfields).lstrip(" -")
    usage = "subdivision" if tag >= "180" else "heading"
    marc = MarcHeading(tag, indicators, subfields)
    return untyped(value, label, kind=KINDS[tag], usage=usage, marc=marc, **more)


RECORDS = [
    established(
        "n78096039",
        "100 1_ $aMaimonides, Moses,$d1135-1204",
        variants=("Rambam, 1135-1204", "Rambam", "משה בן מימון, 1135-1204"),
    ),
    established("n87114605", "100 1_ $aBredig, Georg,$d1868-1944"),
    established("n00002585", "100 1_ $aGoad, Philip"),
    established("n90000010", "100 1_ $aKing, Tom,$cJr."),
    established("n90000011", "100 0_ $aHilda,$cSaint"),
    established("n90000004", "100 1_ $aBrown, J.$q(John)", undifferentiated=True),
    established("n90000005", "110 2_ $aRand Corporation", variants=("RAND", "Rand Project")),
    established("n90000006", "110 2_ $aIBM"),
    established("n90000007", "130 _0 $aParks database", variants=("Paris",)),
    established("n90000008", "130 _0 $aPublic health nursing"),
    established("n90000009", "130 _0 $aField notes", not_for=("series",)),
    established("n90000012", "151 __ $aBath (England)"),
    established("n79018447", "151 __ $aAlaska"),
    established("n79049197", "151 __ $aOhio"),
    established("n79041720", "151 __ $aDelaware"),
    established("n90000013", "151 __ $aDelaware (Ohio)"),
    established("n90000014", "151 __ $aMichigan"),
    established(
        "sh90000015",
        "151 __ $aBig Spring (Mich. : Spring)",
        subdivision_form=("Michigan", "Big Spring (Spring)"),
    ),
    established("sh85062285", "150 __ $aHospitals"),
    established("sh00006198", "180 __ $xHospitals"),
    established("sh85061212", "150 __ $aHistory"),
    established("sh99005024", "180 __ $xHistory"),
    established("sh99002035", "180 __ $xMaps"),
    established("sh99001269", "185 __ $vMaps"),
    established("sh85083064", "150 __ $aMedicine"),
    established("sh85083080", "150 __ $aMedicine$xHistory"),
    established("sh85037601", "150 __ $aDiaries"),
    established("sh85003545", "150 __ $aNoncitizens", variants=("Aliens",)),
    established("sh85003552", "150 __ $aNoncitizens$zAlaska"),
    established("sh85093349", "150 __ $aNurses", variants=("Nurses and nursing",)),
    established("sh85093362", "150 __ $aNursing", variants=("Nurses and nursing",)),
    established("sh85023022", "150 __ $aChemistry, Organic"),
    established("sh85037008", "150 __ $aDNA", variants=("TNA",)),
    established("sh2006005259", "150 __ $aVideo games industry"),
    established("gf2014026085", "155 __ $aDiaries"),
    untyped("sh2008007279", "Computer games industry", deprecated=True, replaced_by=("sh2006005259",)),
    untyped("sh90000016", "Wards and wings", deprecated=True, replaced_by=("sh85062285", "sj90000099")),
    untyped("sh85111662", "Reading", usage="heading"),
    untyped("sh85062233", "Hot springs", usage="heading"),
    untyped("sh85086206", "Mississippi River", usage="heading"),
    untyped("sh85045631", "Europe", usage="heading"),
    untyped("sh85123667", "Smith family", usage="heading"),
    untyped("D005060", "Europe", type="Place", usage="heading"),
    untyped("D001494", "Baths", type="Concept", usage="heading", variants=("Bath",)),
    untyped("D006761", "Hospitals", type="Concept", usage="heading", qualifiers=("Q000266",)),
    untyped(
        "D008288", "Malaria", type="Concept", usage="heading", qualifiers=("Q000188",), variants=("Paludism",)
    ),
    untyped("D011637", "Public Health Nursing", type="Concept", usage="heading"),
    untyped("Q000188", "drug therapy", type="Concept", usage="subdivision"),
    untyped("Q000266", "history", type="Concept", usage="subdivision"),
    untyped("fst00874640", "Conference proceedings", type="Concept"),
    untyped("fst01204995", "Ohio--Akron", type="Place"),
]


def field(tag, text, identifier=None, vocabulary=None):
    """A MARC field's heading. A part that starts with @ is a `$z`."""
    own_type = TYPES.get(tag[1:], "Concept")
    labels = text.replace("@", "").split("--")
    types = [own_type, *("Place" if each.startswith("@") else "Concept" for each in text.split("--")[1:])]
    scheme = parse_bare(identifier).scheme if identifier else "label-derived"
    return Heading(
        " - ".join(labels),
        own_type,
        tuple(map(Part, labels, types)) if len(labels) > 1 else (),
        Concept(scheme, identifier or "", own_type),
        MAIN_HEADING if tag[0] == "6" else ANYWHERE,
        tag=tag,
        vocabulary=vocabulary or ("lcsh" if tag[0] == "6" else "lcnaf"),
        in_marc=True,
        rewritable=True,
    )


def resolved(heading, records=RECORDS, complete=True, overrides=(), **policy):
    generation = finish(MemoryStore(records, complete).current())
    facts = Facts(generation.holdings)
    rules = Rules(Policy(**{"link": True, **policy}), Overrides(overrides, frozenset()), facts)
    return finish(run_lookup(generation, facts, rules.resolve(heading)))


def summary(resolution):
    """The identifier that it leaves with, and each finding's code with what it suggests."""
    findings = [" ".join([each.code, *(s.id for s in each.suggestions)]) for each in resolution.findings]
    return resolution.after.value or None, *findings
