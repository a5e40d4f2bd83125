"""Makes every command's help read alike."""

from functools import partial
from typing import Any

_VALUE_NAMES = {
    "int": "N",
    "float": "NUMBER",
    "path": "PATH",
    "file": "FILE",
    "directory": "DIR",
    "str": "TEXT",
}
_VARIABLES = "Every flag is also an environment variable: --store is RESOLVER_STORE."


def simplify_help(command: Any) -> None:
    """Help would show Python's types, such as `<bool>`, and each flag's variable."""
    get_params = command.get_params

    def simplified(context: Any) -> Any:
        parameters = get_params(context)  # With --help, which is made only now.
        for parameter in parameters:
            parameter.display_type_rich = partial(_value_name, parameter)
            parameter.show_envvar = False
        return parameters

    command.get_params = simplified
    children = getattr(command, "commands", {})
    if not children:
        command.epilog = "\n\n".join(filter(None, [command.epilog, _VARIABLES]))
    for child in children.values():
        simplify_help(child)


def _value_name(parameter: Any, ctx: Any) -> str | None:
    if getattr(parameter, "is_flag", False) or parameter.param_type_name == "argument":
        return None
    shown: str = type(parameter).display_type_rich(parameter, ctx) or ""
    name = shown.strip("<>").removeprefix("list[").removesuffix("]")
    return _VALUE_NAMES.get(name.partition(" ")[0], name) if shown.startswith("<") else shown
