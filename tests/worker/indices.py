"""Indices of Works, and the real worker processes between two of them."""

import asyncio
import json
import urllib.error
import urllib.request

from resolver.stores.opening import open_store
from resolver.stores.protocol import StoreSettings
from tests.replay.backlog import numbered
from tests.servers.elasticsearch import call
from tests.servers.launch import wait_until
from tests.worker.pipeline import Worker

MAPPINGS = {"dynamic": False, "properties": {"indexed_at": {"type": "date"}}}


def id_of(number):
    return f"Work[sierra-system-number/b{number}]"


def stamped(count):
    """Indexed a minute apart."""
    return [
        json.loads(each) | {"indexed_at": f"2026-01-01T{n // 60 % 24:02}:{n % 60:02}:00Z"}
        for n, each in enumerate(numbered(count))
    ]


def create(url, shards=1, mappings=MAPPINGS, **more):
    call(
        "PUT",
        url,
        {"settings": {"number_of_shards": shards, "number_of_replicas": 0}, "mappings": mappings, **more},
    )
    return url


def put(url, works, refresh="true", **action):
    """`works` is by number."""
    pairs = [({"index": {"_id": id_of(number), **action}}, each) for number, each in works.items()]
    body = "".join(json.dumps(line) + "\n" for pair in pairs for line in pair).encode()
    request = urllib.request.Request(
        f"{url}/_bulk?refresh={refresh}", body, {"Content-Type": "application/x-ndjson"}
    )
    with urllib.request.urlopen(request) as response:
        assert not json.load(response)["errors"]


def held(url):
    """What a search finds, with no refresh of ours."""
    return {hit["_id"]: hit["_source"] for hit in call("GET", f"{url}/_search?size=5000")["hits"]["hits"]}


async def _generation_of(location):
    store = open_store(StoreSettings(str(location)))
    try:
        return (await store.current()).holdings.generation
    finally:
        await store.close()


class Indices:
    """Makes `source` and `target`. Set `store` before starting a worker, to use another."""

    def __init__(self, prefix, store, folder):
        self.source, self.target = create(f"{prefix}-source"), create(f"{prefix}-target")
        self.places = f"{prefix}-places"
        self.store = store
        self.folder = folder
        self.workers = []

    def flags(self):
        named = ["--from-index", self.source, "--to-index", self.target]
        return [*named, "--place-index", self.places.rpartition("/")[2], "--store", self.store]

    def start(self, *flags, **options):
        self.workers.append(Worker([*self.flags(), "--poll", 0.1, *flags], self.folder, **options))
        return self.workers[-1]

    def put(self, works, **options):
        """`works` is by number."""
        put(self.source, works, **options)

    def resolved(self):
        call("POST", f"{self.target}/_refresh")
        return held(self.target)

    def writes(self):
        """The sequence number of each Work's last write to the target."""
        call("POST", f"{self.target}/_refresh")
        found = call("GET", f"{self.target}/_search?size=5000&seq_no_primary_term=true&_source=false")
        return {hit["_id"]: hit["_seq_no"] for hit in found["hits"]["hits"]}

    def place_url(self):
        source, target = (each.rpartition("/")[2] for each in (self.source, self.target))
        return f"{self.places}/_doc/resolver:{source}:{target}"

    def wait_until_done(self, seconds=120):
        """Until the saved place is past every Work that can be seen, and at the store's generation."""
        generation = asyncio.run(_generation_of(self.store))
        wait_until(lambda: self._is_done(generation), f"the workers to finish: {self.folder}", seconds)

    def _is_done(self, generation):
        assert any(each.process.poll() is None for each in self.workers), self.workers[-1].log.read_text(
            "utf-8"
        )
        try:
            place = json.loads(call("GET", self.place_url())["_source"]["place"])
        except urllib.error.HTTPError:
            return False
        [target] = call("GET", f"{self.target}/_settings").values()
        if (place["generation"], place["reread"]) != (generation, None):
            return False
        if place["target"] != target["settings"]["index"]["uuid"]:
            return False
        for name, each in call("GET", f"{self.source}/_settings").items():
            index = each["settings"]["index"]
            for shard in range(int(index["number_of_shards"])):
                after = place["shards"].get(f"{index['uuid']}/{shard}", {}).get("after", -1)
                url = f"{self.source.rpartition('/')[0]}/{name}/_count?preference=_shards:{shard}"
                if call("POST", url, {"query": {"range": {"_seq_no": {"gt": after}}}})["count"]:
                    return False
        return True

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self.workers:
            worker.kill()
