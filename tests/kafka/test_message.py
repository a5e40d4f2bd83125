from aiokafka.partitioner import murmur2
from hypothesis import given
from hypothesis import strategies as st

from resolver.kafka.message import spread_of


@given(st.binary(max_size=60))
def test_a_key_is_hashed_as_kafkas_clients_hash_it(key):
    assert spread_of(key) == murmur2(key) & 0x7FFFFFFF
