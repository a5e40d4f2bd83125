"""Stops the flow when so many Works are rejected or demoted that the store or the rules must be at fault."""

from collections import deque

from resolver.rules.codes import Code
from resolver.works.outcome import Batch, Outcome


class Breaker:
    def __init__(self, share: float, window: int) -> None:
        self._share = share
        self._window = window
        self._seen = 0
        self._harmed: deque[int] = deque()
        """The numbers of the Works in the window that were rejected or demoted."""
        self._opened_on: str | None = None
        self._own_fault: str | None = None

    def admits(self, batch: Batch) -> bool:
        """Once open, it closes only for a new generation of the store that treats the batch better."""
        harmed = [index for index, outcome in enumerate(batch.outcomes) if _is_harmed(outcome)]
        generation = batch.holdings.generation
        if self._opened_on is not None:
            if generation == self._opened_on or len(harmed) > self._share * len(batch.outcomes):
                return False
            self._opened_on = None
            self._harmed.clear()
        else:
            for index in harmed:
                self._harmed.append(self._seen + index)
                while self._harmed[0] <= self._seen + index - self._window:
                    self._harmed.popleft()
                if len(self._harmed) > self._share * self._window:
                    self._opened_on, self._own_fault = generation, _own_fault_in(batch, len(harmed))
                    return False
        self._seen += len(batch.outcomes)
        return True

    def forget(self) -> None:
        """For when the last Works will come again. One batch that is tried often must not fill the window."""
        self._harmed.clear()

    def reason(self) -> str:
        harm = (
            f"more than {self._share * 100:g}% of {self._window} Works in a row would be rejected or demoted"
        )
        if self._own_fault:
            return f"{harm}. Go back to a release that worked, since the cause is {self._own_fault}"
        return f"{harm}. Reload the store, or restart with a higher --breaker-share if they deserve it"


def _own_fault_in(batch: Batch, harmed: int) -> str | None:
    """The reason for one `internal-error`, if those are most of the harm."""
    reasons = [
        each.rejection for each in batch.outcomes if (each.rejection or "").startswith(Code.INTERNAL_ERROR)
    ]
    return reasons[0] if 2 * len(reasons) > harmed else None


def _is_harmed(outcome: Outcome) -> bool:
    """A document that is not a Work says nothing about the store or the rules, and must not stop the rest."""
    return outcome.demoted or not (outcome.rejection or Code.INVALID_WORK).startswith(Code.INVALID_WORK)
