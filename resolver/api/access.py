"""The optional bearer token."""

import hmac
from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Query
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


class Access:
    """With no tokens, everything is open."""

    def __init__(self, tokens: Sequence[str] = ()) -> None:
        self._tokens = [token.encode() for token in tokens]

    @property
    def is_open(self) -> bool:
        return not self._tokens

    def check(self, given: str | None) -> None:
        offered = (given or "").encode(errors="replace")
        if self._tokens and not any(hmac.compare_digest(offered, token) for token in self._tokens):
            raise HTTPException(401, "this needs a valid bearer token", {"WWW-Authenticate": "Bearer"})

    def by_header(self) -> list[Any]:
        async def authorise(bearer: _Bearer) -> None:
            self.check(bearer.credentials if bearer else None)

        return [] if self.is_open else [Depends(authorise)]

    def by_header_or_query(self) -> list[Any]:
        """For OpenRefine, which is given a URL and cannot be given a header."""

        async def authorise(bearer: _Bearer, token: Annotated[str | None, Query()] = None) -> None:
            self.check(bearer.credentials if bearer else token)

        return [] if self.is_open else [Depends(authorise)]
