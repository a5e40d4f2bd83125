"""Damages bytes as disks, downloads and editors do."""

from hypothesis import strategies as st

_JUNK = st.binary(max_size=4) | st.sampled_from(
    [b'"', b"\n", b"<", b"&", b"[", b"{}", b"null", b"\\ud800", b"\x1d", b"\x1e", b"\x1f", b"9", b"\xff"]
)


@st.composite
def damaged(draw, data):
    chance = draw(st.randoms(use_true_random=True))
    for _ in range(draw(st.integers(1, 3))):
        start = chance.randrange(len(data) + 1)
        junk = draw(_JUNK)
        end = start + chance.choice([0, len(junk), len(junk), len(junk), 1, 20, len(data)])
        data = data[:start] + junk + data[end:]
    return data
