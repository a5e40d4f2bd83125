"""Records as library systems export them, written without the code under test."""

import json
import pickle
import re
import unicodedata
from xml.sax.saxutils import escape

from resolver.files.inputs import unpack
from resolver.marc import Field, ReadOptions, layouts, read_spans

BOOK = "00000nam a2200000 a 4500"
LEGACY = "00000nam  2200000 a 4500"
SLIM = "http://www.loc.gov/MARC21/slim"

ACCENTS = {"\u0300": 0xE1, "\u0301": 0xE2, "\u0303": 0xE4, "\u0308": 0xE8, "\u0327": 0xF0}
MNEMONICS = {0xE1: "{grave}", 0xE2: "{acute}", 0xE4: "{tilde}", 0xE8: "{uml}", 0xF0: "{cedil}"}


def field(line):
    """`650 _0 $aCats` or `001 b1`."""
    if line < "010":
        return Field(line[:3], text=line[4:])
    subfields = tuple((part[0], part[1:]) for part in line[7:].split("$")[1:])
    return Field(line[:3], line[4:6].replace("_", " "), subfields)


def book(number, *lines):
    return [field(f"001 {number}"), field("245 10 $aA title."), *map(field, lines)]


def nfd(text):
    return unicodedata.normalize("NFD", text).encode()


def marc8(text):
    written = bytearray()
    for letter in unicodedata.normalize("NFD", text):
        written.insert(len(written) - (letter in ACCENTS), ACCENTS.get(letter, ord(letter)))
    return bytes(written)


def mnemonics(text):
    return "".join(MNEMONICS.get(code, chr(code)) for code in marc8(text)).encode()


def code_page(name):
    return lambda text: text.encode(name)


def iso2709(records, encode=str.encode, leader=BOOK, entry=b"%04d%05d".__mod__, between=b""):
    def record(fields):
        directory = data = b""
        for each in fields:
            text = each.text or each.indicators + "".join(f"\x1f{c}{v}" for c, v in each.subfields)
            content = encode(text) + b"\x1e"
            directory += each.tag.encode() + entry((len(content), len(data)))
            data += content
        base = 25 + len(directory)
        head = f"{(base + len(data) + 1) % 100_000:05}{leader[5:12]}{base:05}{leader[17:]}"
        return head.encode() + directory + b"\x1e" + data + b"\x1d" + between

    return b"".join(map(record, records))


def xml_record(fields, leader=BOOK, prefix="", indent="", attributes=""):
    one, two = (f"\n{indent * depth}" if indent else "" for depth in (1, 2))
    text = f"<{prefix}record{attributes}>{one}<{prefix}leader>{leader}</{prefix}leader>"
    for each in fields:
        if each.text:
            text += f'{one}<{prefix}controlfield tag="{each.tag}">{escape(each.text)}</{prefix}controlfield>'
            continue
        first, second = each.indicators
        text += f"{one}<{prefix}datafield ind1='{first}' ind2='{second}' tag='{each.tag}'>"
        for code, value in each.subfields:
            text += f"{two}<{prefix}subfield code='{code}'>{escape(value)}</{prefix}subfield>"
        text += f"{one}</{prefix}datafield>"
    return f"{text}{one[:1]}</{prefix}record>"


def marcxml(records, encode=str.encode, declared="UTF-8", prefix="", indent=""):
    body = "\n".join(xml_record(each, prefix=prefix, indent=indent) for each in records)
    root = f'{prefix}collection xmlns{":" * bool(prefix)}{prefix[:-1]}="{SLIM}"'
    return encode(f'<?xml version="1.0" encoding="{declared}"?>\n<{root}>\n{body}\n</{prefix}collection>\n')


def harvest(records, deleted=()):
    items = [
        f"<record><header><identifier>oai:x:{number}</identifier></header>"
        f"<metadata>{xml_record(each, prefix='m:')}</metadata></record>"
        for number, each in enumerate(records)
    ]
    items += (
        f'<record><header status="deleted"><identifier>{each}</identifier></header></record>'
        for each in deleted
    )
    root = f'OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/" xmlns:m="{SLIM}"'
    return f"<{root}><ListRecords>{''.join(items)}</ListRecords></OAI-PMH>".encode()


def sru(records, pack=str):
    items = (
        f"<zs:record><zs:recordData>{pack(xml_record(each))}</zs:recordData></zs:record>" for each in records
    )
    root = "zs:searchRetrieveResponse"
    return f'<{root} xmlns:zs="urn:zs"><zs:records>{"".join(items)}</zs:records></{root}>'.encode()


def mrk(records, encode=str.encode, leader=BOOK, end="\r\n"):
    def line(each):
        if each.text:
            return f"={each.tag}  " + each.text.replace(" ", "\\")
        subfields = "".join(f"${code}{value.replace('$', '{dollar}')}" for code, value in each.subfields)
        return f"={each.tag}  " + each.indicators.replace(" ", "\\") + subfields

    return encode("".join(end.join([f"=LDR  {leader}", *map(line, each), "", ""]) for each in records))


def aleph(records, encode=str.encode, leader=BOOK):
    def line(each):
        text = each.text.replace(" ", "^") if each.text else "".join(f"$${c}{v}" for c, v in each.subfields)
        return f"{each.tag}{each.indicators} L {text}"

    lines = (
        f"{number:09} {line(each)}\n"
        for number, fields in enumerate(records, 1)
        for each in [Field("LDR", text=leader), *fields]
    )
    return encode("".join(lines))


def as_json(fields):
    def content(each):
        subfields = [{code: value} for code, value in each.subfields]
        return each.text or {"subfields": subfields, "ind1": each.indicators[0], "ind2": each.indicators[1]}

    return {"leader": BOOK, "fields": [{each.tag: content(each)} for each in fields]}


def json_lines(records, encode=str.encode, **style):
    return encode("".join(json.dumps(as_json(each), **style) + "\n" for each in records))


LATIN1 = code_page("latin-1")
EXPORTS = {
    "mrc": iso2709,
    "mrc in NFD": lambda records: iso2709(records, nfd),
    "mrc in MARC-8": lambda records: iso2709(records, marc8, LEGACY),
    "mrc in MARC-8 that declares UTF-8": lambda records: iso2709(records, marc8),
    "mrc in UTF-8 that declares MARC-8": lambda records: iso2709(records, leader=LEGACY),
    "mrc in Latin-1": lambda records: iso2709(records, LATIN1, LEGACY),
    "mrc in Latin-1 that declares UTF-8": lambda records: iso2709(records, LATIN1),
    "mrc with line ends and padding": lambda records: iso2709(records, between=b"\r\n") + b"\0\0\x1a",
    "xml": marcxml,
    "xml with a prefix, indented, in NFD": lambda records: marcxml(records, nfd, prefix="marc:", indent="  "),
    "xml in Latin-1": lambda records: marcxml(records, LATIN1, "ISO-8859-1"),
    "xml in Latin-1 that declares UTF-8": lambda records: marcxml(records, LATIN1),
    "xml in UTF-8 that declares Latin-1": lambda records: marcxml(records, declared="ISO-8859-1"),
    "xml in UTF-8 that declares UTF-16": lambda records: marcxml(records, declared="UTF-16"),
    "xml in UTF-16": lambda records: marcxml(records, code_page("utf-16"), "UTF-16"),
    "xml with references": lambda records: marcxml(
        records, lambda text: text.encode("ascii", "xmlcharrefreplace"), "US-ASCII"
    ),
    "xml from OAI-PMH": harvest,
    "xml from SRU": sru,
    "xml from SRU as strings": lambda records: sru(records, escape),
    "mrk": mrk,
    "mrk with a mark and LF": lambda records: mrk(records, code_page("utf-8-sig"), end="\n"),
    "mrk with CR": lambda records: mrk(records, end="\r"),
    "mrk in UTF-16": lambda records: b"\xfe\xff" + mrk(records, code_page("utf-16-be")),
    "mrk in mnemonics": lambda records: mrk(records, mnemonics, LEGACY),
    "mrk in MARC-8": lambda records: mrk(records, marc8, LEGACY),
    "mrk in Latin-1": lambda records: mrk(records, LATIN1, LEGACY),
    "seq": aleph,
    "seq in Latin-1": lambda records: aleph(records, LATIN1, LEGACY),
    "json": lambda records: json_lines(records, ensure_ascii=False, separators=(",", ":")),
    "json with escapes": json_lines,
    "json in Latin-1": lambda records: json_lines(records, LATIN1, ensure_ascii=False),
    "json, indented": lambda records: json_lines(records, indent=2),
    "json in an array": lambda records: json.dumps(list(map(as_json, records)), indent=1).encode(),
}


def spans_of(content, **options):
    spans = read_spans(next(unpack("input", [content])), ReadOptions(**options))
    return [pickle.loads(pickle.dumps(span)) for span in spans]


def read(content, **options):
    return [record for span in spans_of(content, **options) for record in span.records()]


def composed(fields):
    return [unicodedata.normalize("NFC", str(each)) for each in fields]


def written(contents, change=lambda record: record, encoding=None, **how):
    """The file of every record that some inputs give."""
    spans = [span for content in contents for span in spans_of(content, encoding=encoding)]
    layout, _ = layouts(spans[0], len(contents) == 1, **how)
    pieces = [
        layout.join((layout.write(change(record)) for record in records), rest)
        for records, rest in (span.read() for span in spans)
    ]
    return layout.header + layout.separator.join(filter(None, pieces)) + layout.footer


def without_lengths(content):
    """ISO 2709 without its leaders' lengths and its directories."""
    return re.sub(rb"[0-9]{5}(.{7})[0-9]{5}(.{7})[0-9]+\x1e", rb"\1\2", content)
