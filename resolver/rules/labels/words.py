"""When two runs of words say the same thing, whatever their spelling, number or romanisation."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from rapidfuzz.distance import OSA, Prefix

from resolver.authorities.keys import fold

Words = tuple[str, ...]

_SILENT = frozenset({"the", "and", "etc", "inc", "ltd", "+"})
_ABBREVIATIONS = {
    "assn": "association",
    "assoc": "association",
    "bros": "brothers",
    "cent": "century",
    "co": "company",
    "corp": "corporation",
    "dept": "department",
    "ft": "fort",
    "govt": "government",
    "inst": "institute",
    "mt": "mount",
    "mts": "mountains",
    "natl": "national",
    "soc": "society",
    "st": "saint",
    "ste": "sainte",
    "twp": "township",
    "univ": "university",
    "violoncello": "cello",
    "violoncellos": "cellos",
}
# A label's last full stop has been taken off.
_COUNTRIES = (
    (re.compile(r"U\.S(?:\.|$)"), "United States "),
    (re.compile(r"Gt\. Brit(?:\.|$)"), "Great Britain "),
)
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th|d)\b")
_NUMERAL = re.compile(r"\d+|\b(?=[ivx]{2,}\b)x{0,3}(?:ix|iv|v?i{0,3})\b")

# British and American spelling, and the endings that romanisations of Russian disagree on.
_RESPELLINGS = (
    (re.compile(r"[ao]e"), "e"),
    (re.compile(r"ph"), "f"),
    (re.compile(r"(?<=\w{3})our"), "or"),
    (re.compile(r"(?<=\w{3})is(?=ation|e)"), "iz"),
    (re.compile(r"(?<=log)ue(?=s?$)|(?<=gram)me(?=s?$)"), ""),
    (re.compile(r"(?<=sk)(?:ii|iy|ij|y)$"), "i"),
)
IRREGULAR_PLURALS = {"child": "children", "foot": "feet", "man": "men", "tooth": "teeth", "woman": "women"}
NOT_LATIN = re.compile("[\u0370-\u1dbf\u1f00-\u1fff\u2e80-\ufdff]")
_FIRST_SYLLABIC_SCRIPT = "\u1100"


def words_of(text: str) -> Words:
    for short, full in _COUNTRIES:
        text = short.sub(full, text)
    words = _ORDINAL.sub("", fold(text)).split()
    return tuple(_ABBREVIATIONS.get(word, word) for word in words if word not in _SILENT)


def unabbreviated(text: str) -> str:
    """The folded text, with `Dept.` and the like in full."""
    return " ".join(_ABBREVIATIONS.get(word, word) for word in fold(text).split())


def same_words(ours: Words, theirs: Words, *, any_order: bool = False) -> bool:
    """Equal but for spacing, an inversion or a typo. Numbers are never typos."""
    if ours == theirs or same_letters(ours, theirs):
        return True
    if len(ours) != len(theirs) or _numerals(ours) != _numerals(theirs):
        return False
    typos = 1 if len(ours) < 4 else 2
    if any_order:
        here, there = Counter(ours), Counter(theirs)
        return _alike(sorted((here - there).elements()), sorted((there - here).elements()), typos)
    # Only a rotation: `Philosophy of history` is not `History of philosophy`.
    return any(_alike(ours[cut:] + ours[:cut], theirs, typos) for cut in range(len(ours)))


def same_letters(ours: Sequence[str], theirs: Sequence[str]) -> bool:
    """Whether two runs of words differ only in where they break. Numbers must break alike."""
    return "".join(ours) == "".join(theirs) and _numerals(ours) == _numerals(theirs)


def is_typo(word: str, other: str) -> bool:
    """One slip, of a kind that seldom makes another word."""
    if OSA.distance(word, other, score_cutoff=1) != 1 or not (word + other).isalpha():
        return False
    if max(word + other) >= _FIRST_SYLLABIC_SCRIPT:
        return False
    length, slip = max(len(word), len(other)), Prefix.similarity(word, other)
    if sorted(word) == sorted(other):
        return length >= 4
    if len(word) == len(other):
        # Iceland and Ireland, Gambia and Zambia, Iran and Iraq, Taurine and Taurini.
        return length >= 6 and 2 <= slip < length - 1
    if slip == length - 1:
        # Kora and Koran, Australia and Australian.
        return length >= 7 and not max(word, other).endswith("an")
    # Prussia and Russia, typical and atypical.
    return length >= 5 and slip >= 1


def differs_in_one_letter(ours: Words, theirs: Words) -> bool:
    """Both are one word, and one letter stands for another: Grenada and Granada."""
    if len(ours) != 1 or len(theirs) != 1 or len(ours[0]) != len(theirs[0]):
        return False
    return sum(a != b for a, b in zip(ours[0], theirs[0], strict=True)) == 1 and not _same_word(
        ours[0], theirs[0]
    )


@lru_cache(maxsize=4096)
def respelled(word: str) -> str:
    for pattern, replacement in _RESPELLINGS:
        word = pattern.sub(replacement, word)
    return word


def has_typo(ours: Words, theirs: Words) -> bool:
    return any(
        is_typo(word, other) and not _same_word(word, other)
        for word, other in zip(ours, theirs, strict=False)
    )


def _alike(ours: Sequence[str], theirs: Sequence[str], most_typos: int) -> bool:
    typos = 0
    for word, other in zip(ours, theirs, strict=True):
        if not _same_word(word, other):
            typos += 1
            if typos > most_typos or not is_typo(word, other):
                return False
    return True


def _same_word(word: str, other: str) -> bool:
    if word == other or _is_plural(word, other) or _is_plural(other, word):
        return True
    return min(len(word), len(other)) >= 5 and respelled(word) == respelled(other)


def _is_plural(word: str, singular: str) -> bool:
    regular = (singular + "s", singular + "es", singular.removesuffix("y") + "ies")
    return IRREGULAR_PLURALS.get(singular) == word or (len(singular) > 2 and word in regular)


def _numerals(words: Sequence[str]) -> list[str]:
    return _NUMERAL.findall(" ".join(words))


# Alif and ayn, macrons, the dot below, and the acute of ś.
_MARKED = re.compile("[ʻʼʾʿ\u0304\u0323]|[sS]\u0301")
_WORD = re.compile("(?:[^\\W\\d]|[\u0300-\u036f])+(?:['’][^\\W\\d]{2,})?")
_BY_EAR = (
    (re.compile("q"), "k"),
    (re.compile("sh"), "s"),
    (re.compile("ee|e"), "i"),
    (re.compile("ou|o"), "u"),
    (re.compile(r"(.)\1"), r"\1"),
)
_SHORTEST_BY_EAR = 4
# These are no base letter with an accent, so a system that keeps only ASCII drops them whole.
_SPECIAL_LETTER = re.compile("[øæœłđðþßı]", re.IGNORECASE)
_DAMAGED_WORD = re.compile("(?:[^\\W\\d]|[\u0300-\u036f\ufffd]|\\?(?=[^\\W\\d]))+")


def romanised_like(text: str, label: str) -> str:
    """The text, with the label's spelling of each marked word that it has in another romanisation."""
    if label.isascii():
        return text
    words = _WORD.findall(unicodedata.normalize("NFD", label))
    marked = {
        _sound(word): word for word in words if _MARKED.search(word) and len(fold(word)) >= _SHORTEST_BY_EAR
    }
    if not marked:
        return text
    known = set(map(fold, words))
    return _WORD.sub(
        lambda word: word[0] if fold(word[0]) in known else marked.get(_sound(word[0]), word[0]), text
    )


def with_lost_letters(text: str, label: str) -> str:
    """The text, with the label's spelling of each word that has lost a letter such as ø."""
    words = _WORD.findall(label)
    whole = {fold(_SPECIAL_LETTER.sub("", word)): word for word in words if _SPECIAL_LETTER.search(word)}
    for word in words:
        whole.pop(fold(word), None)
    if not whole:
        return text

    def restore(word: re.Match[str]) -> str:
        left = fold(word[0]).replace(" ", "")
        return whole.get(left, word[0]) if len(left) > 2 else word[0]

    return _DAMAGED_WORD.sub(restore, text)


def _sound(word: str) -> str:
    word = fold(word)
    for pattern, replacement in _BY_EAR:
        word = pattern.sub(replacement, word)
    return word
