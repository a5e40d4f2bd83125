"""A cache of verdicts that is bounded in bytes."""

from resolver.engine.verdicts import Verdict
from resolver.engine.works import Fragment


class VerdictCache:
    """Two halves: when the recent one fills, the older one goes. Most hits are one look-up in `recent`."""

    def __init__(self, most_bytes: int) -> None:
        self.recent: dict[Fragment, Verdict] = {}
        self._older: dict[Fragment, Verdict] = {}
        self._half = most_bytes // 2
        self._used = 0

    def get(self, fragment: Fragment) -> Verdict | None:
        verdict = self.recent.get(fragment)
        if verdict is None and (verdict := self._older.pop(fragment, None)) is not None:
            self.put(fragment, verdict)
        return verdict

    def put(self, fragment: Fragment, verdict: Verdict) -> None:
        self.recent[fragment] = verdict
        self._used += len(fragment[1]) + verdict.size()
        if self._used > self._half:
            self._older, self.recent, self._used = self.recent, {}, 0
