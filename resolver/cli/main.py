"""The `resolver` command."""

import sys
from importlib import import_module
from typing import Any

import typer

from resolver.errors import ResolverError

COMMANDS = ("ingest", "update", "correct", "replay", "worker", "lookup", "serve", "registry", "scopes")
"""Each is a module of this package with a `register(app)`."""


def build(names: tuple[str, ...] = COMMANDS) -> Any:
    """The command-line parser, with a RESOLVER_… variable behind every flag."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

    @app.callback()
    def resolver() -> None:
        """Checks and corrects the authority identifiers in catalogue Works before they are minted."""

    for name in names:
        import_module(f"resolver.cli.{name}").register(app)
    parser = typer.main.get_command(app)
    _add_variables(parser)
    _hide_switch_types(parser)
    return parser


def _add_variables(command: Any) -> None:
    for parameter in command.params:
        flag = next((name for name in parameter.opts if name.startswith("--")), None)
        if flag and not parameter.envvar:
            parameter.envvar = "RESOLVER_" + flag[2:].upper().replace("-", "_")
            parameter.show_envvar = True
    for child in getattr(command, "commands", {}).values():
        _add_variables(child)


def _hide_switch_types(command: Any) -> None:
    """Help would show `<bool>` after a flag that takes no value."""
    get_params = command.get_params

    def without_types(context: Any) -> Any:
        parameters = get_params(context)  # With --help, which is made only now.
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters

    command.get_params = without_types
    for child in getattr(command, "commands", {}).values():
        _hide_switch_types(child)


def main() -> None:
    named = tuple(name for name in COMMANDS if name in sys.argv[1:2])
    try:
        build(named or COMMANDS)(prog_name="resolver")
    except ResolverError as error:
        sys.exit(f"resolver: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"resolver: {place}{error.strerror or error}")
