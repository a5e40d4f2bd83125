"""Small authority files in each format."""

import orjson
from pymarc import Field, Indicators, Record, Subfield, record_to_xml

from resolver.authorities.readers.entries import ReadOptions
from resolver.authorities.reading import read_pieces
from resolver.files.inputs import unpack

LC = "http://id.loc.gov"
MADS = "http://www.loc.gov/mads/rdf/v1#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"


def read(data, **options):
    files = unpack("sample", [data.encode() if isinstance(data, str) else data])
    return [each for file in files for piece in read_pieces(file, ReadOptions(**options)) for each in piece()]


def path_of(value):
    return f"/authorities/{'names' if value[0] == 'n' else 'subjects'}/{value}"


def mads_line(value, label, kind="Topic", others=(), **properties):
    own = {
        "@id": LC + path_of(value),
        "@type": ["madsrdf:Authority", f"madsrdf:{kind}"],
        "madsrdf:authoritativeLabel": label,
        **{name.replace("_", ":"): each for name, each in properties.items()},
    }
    return orjson.dumps({"@id": path_of(value), "@graph": [*others, own]}) + b"\n"


def block(value, label):
    subject = f"<{LC}{path_of(value)}>"
    return f"""# BEGIN {path_of(value)}
_:b1 <{MADS}variantLabel> "{label} (variant)"@en .
<{LC}/authorities/subjects/sh85000009> <{MADS}authoritativeLabel> "A neighbour"@en .
{subject} <{MADS}hasVariant> _:b1 .
{subject} <{RDF}type> <{MADS}Topic> .
{subject} <{MADS}authoritativeLabel> "{label}"@en .
# END {path_of(value)}
"""


def marc(*fields, status="n", kind="z"):
    """Each field is written as `1001 $aTwain, Mark` or `001 D000136`."""
    record = Record(leader=f"00000{status}{kind}  a2200000n  4500")
    for text in fields:
        if text.startswith("00"):
            record.add_field(Field(text[:3], data=text[4:]))
        else:
            subfields = [Subfield(each[0], each[1:]) for each in text.split("$")[1:]]
            record.add_field(Field(text[:3], Indicators(*text[3:5]), subfields))
    return record


def marcxml(record):
    return record_to_xml(record, namespace=True).decode()


HOTELS = marc("010  $ash 85062487 $zsh 85000001", "150  $aHôtels$xHistory", "450  $wnne$aInns")
TWAIN = marc("001 oca00254964", "010  $an  79021164 ", "1001 $aTwain, Mark,$d1835-1910")

TABLE = """id,label,type,usage,variants,components,qualifiers,status,replaced_by
sh85083080,Medicine--History,Concept,heading,Médecine|Physic,sh85083064|sh99005024,,,
D008288,"Malaria, all kinds",Concept,heading,,,Q000188|Q000266,,
sh2008007279,Computer games industry,,,,,,deprecated,sh2006005259
"""
BULK = mads_line(
    "sh85083080",
    {"@language": "en", "@value": "Medicine--History"},
    "ComplexSubject",
    [{"@id": "_:b1", "madsrdf:variantLabel": "Physic--History"}],
    madsrdf_componentList={"@list": [{"@id": LC + path_of("sh85083064")}, {"@id": "_:b2"}]},
    madsrdf_hasVariant={"@id": "_:b1"},
) + mads_line("n79021164", "Twain, Mark, 1835-1910", "PersonalName")
EXPANDED = orjson.dumps(
    [
        {
            "@id": LC + path_of("sh85083080"),
            f"{RDF}type": [{"@id": f"{MADS}ComplexSubject"}],
            f"{MADS}authoritativeLabel": [{"@value": "Medicine--History"}],
            f"{MADS}componentList": [{"@list": [{"@id": LC + path_of("sh85083064")}, {"@id": "_:b2"}]}],
            f"{MADS}hasVariant": [{f"{MADS}variantLabel": [{"@value": "Physic--History"}]}],
        },
        {"@id": LC + path_of("sh85083064"), f"{MADS}authoritativeLabel": [{"@value": "Medicine"}]},
    ],
    option=orjson.OPT_INDENT_2,
)
RDF_XML = f"""<rdf:RDF xmlns:rdf="{RDF}" xmlns:m="{MADS}">
<m:ComplexSubject rdf:about="{LC}{path_of("sh85083080")}">
  <m:authoritativeLabel xml:lang="en">Medicine--History</m:authoritativeLabel>
  <m:componentList rdf:parseType="Collection">
    <rdf:Description rdf:about="{LC}{path_of("sh85083064")}">
      <m:authoritativeLabel>Medicine</m:authoritativeLabel>
    </rdf:Description>
    <rdf:Description/>
  </m:componentList>
  <m:hasVariant rdf:nodeID="v"/>
  <m:adminMetadata rdf:parseType="Resource"/>
</m:ComplexSubject>
<m:Variant rdf:nodeID="v"><m:variantLabel>Physic--History</m:variantLabel></m:Variant>
</rdf:RDF>"""
MESH_XML = """<?xml version="1.0"?>
<!DOCTYPE DescriptorRecordSet SYSTEM "descriptors.dtd">
<DescriptorRecordSet><DescriptorRecord DescriptorClass="1">
<DescriptorUI>D000005</DescriptorUI><DescriptorName><String>Abdomen</String></DescriptorName>
<AllowableQualifiersList><AllowableQualifier>
  <QualifierReferredTo><QualifierUI>Q000002</QualifierUI></QualifierReferredTo>
</AllowableQualifier></AllowableQualifiersList>
<EntryCombinationList><EntryCombination>
  <ECIN><DescriptorReferredTo><DescriptorUI>D000005</DescriptorUI></DescriptorReferredTo>
    <QualifierReferredTo><QualifierUI>Q000293</QualifierUI>
      <QualifierName><String>injuries</String></QualifierName></QualifierReferredTo></ECIN>
  <ECOUT><DescriptorReferredTo><DescriptorUI>D000007</DescriptorUI></DescriptorReferredTo></ECOUT>
</EntryCombination></EntryCombinationList>
<ConceptList><Concept><TermList>
  <Term><String>Abdomen</String></Term><Term><String>Abdomens</String></Term>
</TermList></Concept></ConceptList>
</DescriptorRecord></DescriptorRecordSet>"""
MESH_ASCII = """*NEWRECORD
MH = Abdomen
AQ = AB
ENTRY = Abdomens|T029|NON|EQV
EC = injuries:Abdominal Injuries
DC = 1
UI = D000005

*NEWRECORD
MH = Abdominal Injuries
DC = 1
UI = D000007
"""
MESH_TRIPLES = "".join(
    f"<http://id.nlm.nih.gov/mesh/2026/{subject}> <http://id.nlm.nih.gov/mesh/vocab#{name}> "
    + (value if value[0] == '"' else f"<http://id.nlm.nih.gov/mesh/2026/{value}>")
    + " .\n"
    for subject, name, value in [
        ("T000012", "altLabel", '"Abdomens"@en'),
        ("D000005", "type", "TopicalDescriptor"),
        ("D000005", "label", '"Abdomen"@en'),
        ("D000005", "allowableQualifier", "Q000002"),
        ("D000005", "preferredConcept", "M0000005"),
        ("M0000005", "preferredTerm", "T000012"),
        ("D000005Q000002", "label", '"Abdomen/abnormalities"@en'),
        ("D000005Q000293", "label", '"Abdomen/injuries"@en'),
        ("D000005Q000293", "useInstead", "D000007"),
        ("Q000530", "label", '"[OBSOLETE] radiography"@en'),
        ("Q000530", "active", '"false"'),
    ]
)
BLOCKS = block("sh85062487", "Hotels") + block("sh85118553", "Science")

SAMPLES = {
    "table": TABLE.encode(),
    "bulk JSON-LD": BULK,
    "expanded JSON-LD": EXPANDED,
    "RDF/XML": RDF_XML.encode(),
    "N-Triples blocks": BLOCKS.encode(),
    "N-Triples": "".join(
        block("sh85062487", "Hotels").splitlines(keepends=True)[i] for i in (1, 3, 4, 5)
    ).encode(),
    "ISO 2709": HOTELS.as_marc() + TWAIN.as_marc(),
    "MARCXML": f"<collection>{marcxml(HOTELS)}{marcxml(TWAIN)}</collection>".encode(),
    "MeSH XML": MESH_XML.encode(),
    "MeSH ASCII": MESH_ASCII.encode(),
    "MeSH N-Triples": MESH_TRIPLES.encode(),
}
