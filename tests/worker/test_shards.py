"""Following a shard by its sequence numbers, when they come out of order or are used again."""

from hypothesis import given
from hypothesis import strategies as st

from resolver.replay.indices.client import Index
from resolver.stores.protocol import StoreSettings
from resolver.worker.indices.place import MOST_GAPS, Position, Shard
from tests.servers.elasticsearch import call
from tests.worker.indices import create, id_of, put


def is_unread(position, number):
    return number > position.after or any(first <= number <= last for first, last in position.gaps)


@given(st.permutations(range(30)), st.integers(1, 9))
def test_a_number_is_unread_until_it_is_read_in_whatever_order_they_appear(numbers, size):
    position = Position()
    for start in range(0, 30, size):
        position = position.having_read(sorted(numbers[start : start + size]))
        assert {each for each in range(30) if is_unread(position, each)} == set(numbers[start + size :])
    assert position == Position(29)


async def test_a_write_that_shows_late_is_read_and_so_are_numbers_that_are_used_again(index_url):
    put(create(index_url), {n: {} for n in range(5)})
    async with Index(StoreSettings(index_url), 0) as index:
        shard = Shard(index, index.name, "uuid", 0)

        async def read_on(position):
            hits, position = await shard.read_on(position, 10)
            return [hit.id for hit in hits], position

        assert await read_on(Position(term=1).having_read([0, 2, 4])) == (
            [id_of(1), id_of(3)],
            Position(4, 1),
        )
        full = Position(term=1).having_read(list(range(1, 4 * MOST_GAPS, 2)))
        assert len(full.gaps) == MOST_GAPS and await read_on(full) == ([], full)

        # The shard gets a new primary. It is as if the old one had shown us four writes that it then lost.
        call("POST", f"{index_url}/_close")
        call("POST", f"{index_url}/_open")
        put(index_url, {5: {}, 6: {}})
        ids, position = await read_on(Position(8, 1))
        assert ids == [id_of(5), id_of(6)] and position.after == 6 and position.term > 1
        assert await read_on(position) == ([], position)
