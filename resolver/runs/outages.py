"""An outage is not a finding: a run waits for it to pass."""

import sys

from tenacity import (
    AsyncRetrying,
    RetryCallState,
    retry_if_exception_type,
    stop_after_delay,
    wait_exponential,
)

from resolver.errors import StoreUnavailable


def waiting_out(seconds: float) -> AsyncRetrying:
    """Use it as `await waiting_out(600)(function, *arguments)`."""

    def say_why(state: RetryCallState) -> None:
        if state.attempt_number == 1 and state.outcome:
            print(
                f"Waiting up to {seconds:g} seconds: {state.outcome.exception()}", file=sys.stderr, flush=True
            )

    return AsyncRetrying(
        retry=retry_if_exception_type(StoreUnavailable),
        wait=wait_exponential(multiplier=0.2, max=5),
        stop=stop_after_delay(seconds),
        before_sleep=say_why,
        reraise=True,
    )
