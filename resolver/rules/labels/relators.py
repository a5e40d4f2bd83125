"""The words that say what an agent did for a work, and are no part of the name."""

import re

# The last word of a relator: `body` stands for `issuing body`, `sponsoring body` and the rest.
_ROLES = """
    abridger actor adapter addressee agency analyst animator annotator appellant appellee architect arranger
    artist associated attributed auctioneer author autographer binder body bookseller calligrapher
    cartographer censor choreographer cinematographer collaborator collector colorist colourist commentator
    compiler composer conductor consultant contractor contributor copyist corrector correspondent creator
    curator dedicatee dedicator defendant depicted depositor designer director dissertant distributor donor
    draftsman draughtsman editor engineer engraver etcher filmmaker funder honoree honouree host illuminator
    illustrator inscriber institution instrumentalist interviewee interviewer inventor investigator
    jurisdiction lithographer lyricist manufacturer moderator name narrator organiser organizer originator
    owner painter panelist patron performer photographer plaintiff praeses presenter printer printmaker
    producer publisher recipient reporter researcher respondent reviewer screenwriter scribe sculptor signer
    singer speaker sponsor supervisor surveyor transcriber translator witness woodcutter writer advisor arr
    broadcaster company cosponsor discussant editors enactor librettist licensee musician papermaker
    storyteller typographer videographer vocalist comp ed eds engr ill illus tr trans
"""
# Any other capitalised word is more likely part of the name.
_CAPITALISED = "Author|Editor|Translator|Illustrator|Compiler|(?:Verfasser|Herausgeber|Übersetzer)(?:In)?"
_ROLE = rf"(?:{'|'.join(_ROLES.split())}|auteur|autor|{_CAPITALISED})\b"
# A title follows a full stop. What follows a life's dates and a comma is a role, in any language.
_AFTER_A_LIFE = (
    r"(?:(?<=\d{3}-\d{4})|(?<=\d{4}-)),\s"
    rf"(?:(?!(?:in|on|at|by|for|and|or|of|the|al|el)\b)[a-zà-ÿ][a-zà-ÿ ,-]+|(?i:{_ROLE}))"
)
# With a capital and no dates before it, a role in round brackets is LC's: `Doyle, Brian (Translator)`.
_RELATOR = re.compile(
    rf"""(?: (?:[,.;]|(?<=[-)\d]))\s+ (?:[a-z-]+\s){{0,3}} {_ROLE} (?:\s(?:of|in)\s[a-z ]+)?
           | \s\[ {_ROLE} \.? \]
           | (?: (?<=[-\d])\s\( | \s\((?=[a-z]) ) {_ROLE} \.? \)
           | {_AFTER_A_LIFE}
           | [,.]\s Former\sowner
           | [,.]?\s (?:aut|edt|trl|ctb|pbl|prt|fmo|isb|spn|cre|cmp|pht|egr|dte|prf|cnd|nrt|drt|dgg|ths|dnr) )
        [.,;\s]*$""",
    re.VERBOSE,
)
_BEFORE_A_TITLE = re.compile(rf"(?:,|(?<=-))\s(?:[a-z]+\s)?{_ROLE}(?=\.\s)")


def is_role(words: tuple[str, ...]) -> bool:
    """Whether a qualifier may be only a relator, as it is after a body: `Wellcome Trust (Author)`."""
    return len(words) == 1 and re.fullmatch(_CAPITALISED, words[0], re.IGNORECASE) is not None


def without_relators(text: str) -> str:
    """`Denny, Charles Storrow, 1911-` for `Denny, Charles Storrow, 1911- author, editor.`"""
    while match := _RELATOR.search(text):
        text = text[: match.start()]
    return _BEFORE_A_TITLE.sub("", text)
