"""Words with marks or special letters, which catalogues spell by ear or lose: Koran, Kbenhavn."""

import re
import unicodedata

from resolver.authorities.keys import fold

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
_SHORTEST = 4
# These are no base letter with an accent, so a system that keeps only ASCII drops them whole.
_SPECIAL_LETTER = re.compile("[øæœłđðþßı]", re.IGNORECASE)
_DAMAGED_WORD = re.compile("(?:[^\\W\\d]|[\u0300-\u036f\ufffd]|\\?(?=[^\\W\\d]))+")


def romanised_like(text: str, label: str) -> str:
    """The text, with the label's spelling of each marked word that it has in another romanisation."""
    if label.isascii():
        return text
    words = _WORD.findall(unicodedata.normalize("NFD", label))
    marked = {_sound(word): word for word in words if _MARKED.search(word) and len(fold(word)) >= _SHORTEST}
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
