"""`resolver lookup`."""

import gc
import sys
from typing import Annotated

import typer

from resolver.cli.options import PolicyOptions, StoreOptions, grouped


def register(app: typer.Typer) -> None:
    app.command()(grouped(lookup))


def lookup(
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="Identifiers, in any spelling.")],
    store: StoreOptions,
    policy: PolicyOptions,
) -> None:
    """Print what the authority says about each identifier, one JSON line for each.

    \b
      resolver lookup sh85062285 n79021164 --store authorities.db
    """
    gc.disable()  # Nearly all of this command's time goes on imports, which leave no garbage.
    import asyncio

    from resolver.engine.describe import describe
    from resolver.files.exact_json import encode
    from resolver.stores.opening import opened_store

    async def run() -> None:
        async with opened_store(store.settings()) as opened:
            # A shell can pass bytes that are not text.
            texts = [text.encode(errors="replace").decode() for text in ids]
            for description in await describe(opened, policy.policy(), texts):
                sys.stdout.buffer.write(encode(description) + b"\n")

    asyncio.run(run())
    gc.freeze()  # Or the interpreter would collect them all as it exits.
