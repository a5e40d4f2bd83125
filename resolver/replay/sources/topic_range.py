"""The part of a topic that a replay is asked to read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from aiokafka import AIOKafkaConsumer, TopicPartition

from resolver.errors import InvalidSetting
from resolver.replay.times import milliseconds

_OFFSET = re.compile(r"(?:(\d{1,9}):)?(\d{1,18})", re.ASCII)


@dataclass(frozen=True)
class Bound:
    """Where to start or stop in each partition."""

    offsets: Mapping[str, int]
    """By partition. The empty name stands for all the others."""
    time_ms: int | None
    relative: str | None = None
    """The time as it was given, if that was like `now-30m`."""

    @classmethod
    def parse(cls, offsets: list[str] | None, moment: str | None) -> Self:
        if offsets and moment:
            raise InvalidSetting("give an offset or a time for each end of the range, not both")
        by_partition = {}
        for text in " ".join(offsets or ()).replace(",", " ").split():
            if not (found := _OFFSET.fullmatch(text)):
                raise InvalidSetting(f"{text!r} is not an offset: give OFFSET or PARTITION:OFFSET")
            by_partition[(found[1] and str(int(found[1]))) or ""] = int(found[2])
        relative = moment if moment and moment.startswith("now") else None
        return cls(by_partition, milliseconds(moment) if moment else None, relative)

    def identity(self) -> Any:
        """The same for a resumed run, although `now` has moved."""
        return {"offsets": self.offsets, "time_ms": self.relative or self.time_ms}

    def offset_in(self, partition: int) -> int | None:
        return self.offsets.get(str(partition), self.offsets.get(""))

    async def within(
        self, consumer: AIOKafkaConsumer, whole: Mapping[TopicPartition, tuple[int, int]], side: int
    ) -> dict[TopicPartition, int]:
        """Its offset in each partition, which is `whole[partition][side]` where it says nothing."""
        if unknown := self.offsets.keys() - {"", *(str(each.partition) for each in whole)}:
            raise InvalidSetting(f"the topic has no partition {min(unknown)}")
        if self.time_ms is None:
            given = {each: self.offset_in(each.partition) for each in whole}
            asked = {each: whole[each][side] if offset is None else offset for each, offset in given.items()}
        else:
            found = await consumer.offsets_for_times(dict.fromkeys(whole, self.time_ms))
            asked = {each: found[each].offset if found.get(each) else whole[each][1] for each in whole}
        return {each: min(max(asked[each], first), end) for each, (first, end) in whole.items()}
