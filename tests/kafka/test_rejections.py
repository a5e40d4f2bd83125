from hypothesis import given
from hypothesis import strategies as st

from resolver.kafka.message import Joiner, Message, in_parts, rejection


def split(original, offset, largest):
    waiting, parts = [rejection(original, "why", "topic", 0, offset)], []
    while waiting:
        message = waiting.pop(0)
        if len(message.value) > largest:
            waiting[:0] = in_parts(message)
        else:
            parts.append(message)
    return parts


def joined(joiner, parts):
    return [whole for part in parts if (whole := joiner.original(part))]


@given(st.binary(min_size=200, max_size=2000), st.integers(64, 300), st.integers(64, 300), st.integers(0, 40))
def test_parts_join_up_even_when_a_first_attempt_broke_off(value, first_limit, second_limit, sent):
    original = Message(b"key", value, [("own", b"header")])
    broken_off = split(original, 7, first_limit)[:-1][:sent]
    other = Message(b"other", b"value", [])
    joiner = Joiner()
    parts = [*broken_off, *split(other, 8, 100), *split(original, 7, second_limit)]
    assert joined(joiner, parts) == [other, original]
    assert joiner.is_between_messages()


def test_a_range_that_cuts_through_the_parts_loses_no_byte():
    value = bytes(range(256))
    parts = split(Message(b"key", value), 7, 64)
    before, after = Joiner(), Joiner()
    found = [*joined(before, parts[:2]), *before.unfinished(), *joined(after, parts[2:])]
    assert b"".join(each.value for each in found) == value


def test_a_second_rejection_replaces_the_headers_of_the_first():
    twice = rejection(rejection(Message(None, b"x", [("own", None)]), "one", "a", 0, 1), "two", "b", 2, 3)
    assert [value for _, value in twice.headers] == [None, b"two", b"b", b"2", b"3"]
