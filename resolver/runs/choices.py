"""What a resumed run must share with the run that it goes on from."""

import json
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

import msgspec

from resolver.errors import InvalidSetting
from resolver.rules.policy import Policy


def digests_of(choices: Mapping[str, Any]) -> dict[str, str]:
    """Defaults are left out, so a choice that a later resolver adds does not stop an older run resuming."""
    made = {name: each for name, each in choices.items() if each is not None and each is not False}
    if "policy" in made:
        policy, usual = msgspec.to_builtins([made["policy"], Policy()])
        made["policy"] = {
            name: each for name, each in policy.items() if _digest(each) != _digest(usual.get(name))
        }
    return {name: _digest(each) for name, each in sorted(made.items())}


def _digest(choice: Any) -> str:
    return sha256(json.dumps(choice, sort_keys=True, default=msgspec.to_builtins).encode()).hexdigest()[:16]


def require_same(earlier: Mapping[str, str], now: Mapping[str, str], folder: Path) -> None:
    if differing := [name for name in {**now, **earlier} if earlier.get(name) != now.get(name)]:
        raise InvalidSetting(
            f"{folder}: the run in this folder cannot be resumed, as it began with another "
            f"{', '.join(differing)}. Use the same, or start again with --overwrite"
        )
