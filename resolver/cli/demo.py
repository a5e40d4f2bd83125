"""`resolver demo`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from resolver.errors import InvalidSetting

_SAMPLES = ("authorities.mrk", "catalogue.mrk")


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")] = Path(
        "resolver-demo"
    ),
    files_only: Annotated[
        bool, typer.Option("--files-only", help="Write the sample files, and stop.")
    ] = False,
) -> None:
    """Mend eight sample records. It needs no download and no server.

    Example: resolver demo
    """
    from resolver.cli.main import build

    if folder.exists() and any(folder.iterdir()):
        raise InvalidSetting(f"{folder} is not empty. Name another folder: resolver demo DIR")
    folder.mkdir(parents=True, exist_ok=True)
    for name in _SAMPLES:
        (folder / name).write_bytes(files("resolver").joinpath("samples", name).read_bytes())
    print(f"Wrote {' and '.join(_SAMPLES)} in {folder}")
    if files_only:
        return

    authorities, catalogue = (str(folder / name) for name in _SAMPLES)
    store, out = str(folder / "authorities.db"), str(folder / "mended")
    for words in (
        ["ingest", authorities, "--store", store],
        ["correct", catalogue, "--store", store, "--out", out, "--link", "--update-headings"],
    ):
        print(f"\n> resolver {' '.join(words)}", flush=True)
        build((words[0],)).main(words, prog_name="resolver", standalone_mode=False)
