"""Groups of flags that several commands share."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from resolver.errors import InvalidSetting

if TYPE_CHECKING:
    from resolver.rules.policy import Policy
    from resolver.stores.protocol import StoreSettings


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Turns each parameter of a command that is typed as a dataclass into that class's flags."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def run(**values: Any) -> None:
        built = {
            name: group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**built, **values)

    flags = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run


def _store(text: str, **more: Any) -> Any:
    return Option(help=text, rich_help_panel="Authority store", **more)


_STORE = "A SQLite file, an Elasticsearch index's URL or the Concepts API's URL."


@dataclass
class StoreOptions:
    store: Annotated[str, _store(_STORE)]
    store_user: Annotated[str | None, _store("Elasticsearch user.")] = None
    store_password: Annotated[str | None, _store("Elasticsearch password. Prefer the variable.")] = None
    store_api_key: Annotated[str | None, _store("Elasticsearch API key. Prefer the variable.")] = None
    store_token: Annotated[str | None, _store("The Concepts API's token. Prefer the variable.")] = None
    store_ca_cert: Annotated[Path | None, _store("The certificate authority to trust, in PEM.")] = None
    store_timeout: Annotated[float, _store("Seconds to wait for one answer.", min=0.01)] = 30.0

    def settings(self) -> "StoreSettings":
        from resolver.stores.protocol import StoreSettings

        return StoreSettings(
            self.store,
            user=self.store_user,
            password=self.store_password,
            api_key=self.store_api_key,
            token=self.store_token,
            ca_cert=self.store_ca_cert,
            timeout=self.store_timeout,
        )


@dataclass
class OptionalStoreOptions(StoreOptions):
    store: Annotated[str, _store(_STORE, show_default=False)] = ""


def _policy(text: str, **more: Any) -> Any:
    return Option(help=text, rich_help_panel="Policy", **more)


def _linking(text: str, *flags: str, **more: Any) -> Any:
    return Option(*flags, help=text, rich_help_panel="Linking", **more)


@dataclass
class PolicyOptions:
    on: Annotated[
        list[str] | None,
        _policy(
            "For a warning: warn, demote or reject. For a correction: apply or report.", metavar="CODE=ACTION"
        ),
    ] = None
    map_type: Annotated[
        list[str] | None, _policy("Change the type table, as in family=Person.", metavar="KIND=TYPE")
    ] = None
    genre_form_scheme: Annotated[str, _policy("The scheme for gf… identifiers.")] = "lc-subjects"
    link: Annotated[bool, _linking("Give identifiers to the headings that have none.", "--link")] = False
    link_order: Annotated[
        str, _linking("The vocabularies to try for a heading that names none.", metavar="NAMES")
    ] = "lcsh,lcnaf,lcgft,mesh"
    link_bare_names: Annotated[
        bool, _linking("Also link personal names with no date or qualifier.", "--link-bare-names")
    ] = False

    def policy(self) -> "Policy":
        from resolver.rules.policy import Policy

        if self.link_bare_names and not self.link:
            raise InvalidSetting("--link-bare-names goes with --link")
        return Policy(
            on=_pairs("--on", self.on or ()),
            types=_pairs("--map-type", self.map_type or ()),
            genre_form_scheme=self.genre_form_scheme,
            link=self.link,
            link_order=tuple(re.findall(r"[^\s,]+", self.link_order.lower())),
            link_bare_names=self.link_bare_names,
        )


class MinterTypes(StrEnum):
    MERGED = "merged"
    DISTINCT = "distinct"


def _minter(text: str, metavar: str) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Public IDs")


@dataclass
class WorkPolicyOptions(PolicyOptions):
    """For the commands whose Works go on to a minter."""

    predecessors: Annotated[
        Path | None,
        _minter("Keep public IDs, by the redirects.csv of a run over the whole catalogue.", "FILE"),
    ] = None
    minter_types: Annotated[
        MinterTypes,
        _minter("merged if the minter gives an identifier one ID whatever its type, or distinct.", "HOW"),
    ] = MinterTypes.MERGED

    @property
    def merges_types(self) -> bool:
        return self.minter_types is MinterTypes.MERGED

    def policy(self) -> "Policy":
        if self.predecessors is None:
            return super().policy()
        from resolver.replay.redirects import read_predecessors

        predecessors = read_predecessors(self.predecessors, self.merges_types)
        return dataclasses.replace(super().policy(), predecessors=predecessors)


def _pairs(flag: str, values: Iterable[str]) -> dict[str, str]:
    pairs = {}
    for pair in re.findall(r"[^\s,]+", " ".join(values)):
        name, equals, value = pair.partition("=")
        if not equals:
            raise InvalidSetting(f"{flag} takes NAME=VALUE, not {pair!r}")
        pairs[name] = value
    return pairs
