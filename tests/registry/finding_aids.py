"""Builds EAD with each unit on a line of its own."""


def unit(unitid, *children, title=None, tag="c", did=""):
    did += "" if unitid is None else f"<unitid>{unitid}</unitid>"
    did += "" if title is None else f"<unittitle>{title}</unittitle>"
    return f"\n<{tag}><did>{did}</did>{''.join(children)}</{tag}>"


def ead(unitid, *children, header="", **top):
    """Its `archdesc` is on line 2."""
    archdesc = unit(unitid, "<dsc>", *children, "</dsc>", tag="archdesc", **top)
    return f'<ead xmlns="urn:isbn:1-931666-22-9">{header}{archdesc}</ead>'


def guids(imported, kind="unit"):
    return [item.guid for item in imported.items if item.kind == kind]
