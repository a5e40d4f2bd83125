"""What keeps the code working on other systems, and on other releases of Python."""

import ast
import importlib
import os
import re
from pathlib import Path

import pytest

from resolver.processes import start_method


@pytest.mark.skipif(not os.environ.get("TEST_PORTABLE"), reason="only `make portable-tests` imitates Windows")
def test_the_portable_run_has_no_fork_no_uvloop_and_cp1252(tmp_path):
    # Python ignores an error in sitecustomize.
    assert start_method() == "spawn"
    with pytest.raises(ImportError):
        importlib.import_module("uvloop")
    (tmp_path / "日本").write_text("€")
    assert (tmp_path / "日本").read_bytes() == b"\x80"


def unsafe_repeats(pattern):
    """The groups that are repeated possessively, and are not atomic."""
    opened = []
    for token in re.finditer(
        r"\\.|\[\^?(?:\\.|[^\]\\])+\]|(\()|(\)|%[bs])((?:[*+?]|\{[0-9,]+\})\+)?", pattern
    ):
        if token[1]:
            opened.append(token.start())
        start = opened.pop() if token[2] == ")" and opened else token.start()
        if token[3] and not pattern.startswith(("(?>", "()"), start):  # A URL's safe marks end in ()*+,;=
            yield pattern[start : token.end()]


def test_a_group_that_is_repeated_possessively_is_atomic():
    """Before 3.11.5, `(?:ab?c)*+` keeps what a failed last round consumed (CPython's gh-106052).

    `(?>ab?c)*+` means the same, and is right there. So is `[ab]*+`. Debian 12 has Python 3.11.2.
    """
    assert list(unsafe_repeats(r"[)(]*+\)++(?>a(?:b)?+)*+%b{2}+")) == ["(?:b)?+", "%b{2}+"]
    assert re.match("(?>(?!c).)*+", "abc")[0] == "ab"
    root = Path(__file__).parents[1]
    unsafe = [
        f"{path}:{node.lineno}: {group}"
        for package in ("resolver", "transformers_contract")
        for path in (root / package).rglob("*.py")
        if re.search(rb"[*+?}]\+", source := path.read_bytes())
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Constant) and isinstance(text := node.value, str | bytes)
        for group in unsafe_repeats(text if isinstance(text, str) else text.decode("latin-1"))
    ]
    assert unsafe == []
