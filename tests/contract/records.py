"""Builds MARC records from lines such as `650 _0 $aDogs$0sh85038796`."""

from pymarc import Field, Indicators, Record, Subfield


def record(*lines, number="17", leader="00000nam a2200000 a 4500"):
    built = Record(leader=leader)
    if number:
        built.add_field(Field("001", data=number))
    for line in lines:
        tag, indicators, rest = line.split(" ", 2)
        subfields = [Subfield(each[0], each[1:]) for each in rest.split("$")[1:]]
        built.add_field(Field(tag, Indicators(*indicators.replace("_", " ")), subfields))
    return built


def sierra_bib(source, number="2024172", **members):
    var_fields = [
        {
            "marcTag": field.tag,
            "ind1": field.indicator1,
            "ind2": field.indicator2,
            "subfields": [{"tag": code, "content": value} for code, value in field.subfields],
        }
        for field in source.fields
        if not field.control_field
    ]
    leader = {"fieldTag": "_", "content": str(source.leader)}
    return {"id": number, "deleted": False, "varFields": [leader, *var_fields], **members}
