"""The flags that replay and correct share."""

import re
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from resolver.errors import InvalidSetting

if TYPE_CHECKING:
    from resolver.marc import ReadOptions
    from resolver.runs.plan import RunSettings

_ADDRESS = re.compile(r"[a-z][a-z0-9+.-]+:[/\\]|(?![a-z]:)[^/\\:]*:[^/\\]*@", re.IGNORECASE)
"""A URL, or user:password@host. A drive's name has only one letter."""

DecisionFiles = Annotated[
    list[Path] | None,
    Option(
        help="A filled-in todo.csv, or an .xlsx of it. Repeat it for more: the last wins.", metavar="FILE"
    ),
]


def _running(text: str, *flags: str, **more: Any) -> Any:
    return Option(*flags, help=text, rich_help_panel="Running", **more)


@dataclass
class RunOptions:
    out: Annotated[str | None, Option(help="The folder for the results.", metavar="DIR")] = None
    dry_run: Annotated[bool, Option("--dry-run", help="Print the summary, and write nothing.")] = False
    resume: Annotated[bool, _running("Go on with the run in --out.", "--resume")] = False
    overwrite: Annotated[bool, _running("Replace the run in --out.", "--overwrite")] = False
    processes: Annotated[
        int | None, _running("How many to use. By default, one for each core.", min=1, metavar="N")
    ] = None
    store_wait: Annotated[
        float, _running("How long to wait out an outage of a server.", min=0, metavar="SECONDS")
    ] = 600

    def settings(self, *, rate: float | None = None, needs_out: bool = True) -> "RunSettings":
        from resolver.runs.plan import RunSettings

        if not self.out and (self.resume or (needs_out and not self.dry_run)):
            raise InvalidSetting("give --out: the folder for the results and the checkpoint")
        if self.out and _ADDRESS.match(self.out):
            # It is not quoted: it may hold a password.
            raise InvalidSetting(
                "--out takes a folder on this computer, not an address. "
                "To write Works to Elasticsearch, give replay --to-index"
            )
        out = Path(self.out).expanduser() if self.out else None
        if out and out.exists() and not out.is_dir():
            raise InvalidSetting(f"{out} is a file, and --out takes a folder")
        if self.resume and self.overwrite:
            raise InvalidSetting("give --resume or --overwrite, not both")
        return RunSettings(
            out=out,
            dry_run=self.dry_run,
            resume=self.resume,
            overwrite=self.overwrite,
            processes=self.processes,
            rate=rate,
            store_wait=self.store_wait,
        )


def _marc(text: str, metavar: str) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Reading MARC")


@dataclass
class MarcOptions:
    encoding: Annotated[
        str | None, _marc("The encoding of records that are not UTF-8, such as marc8 or cp1251.", "NAME")
    ] = None
    record_id: Annotated[
        str | None, _marc("The field with each record's number, such as 999c. By default, 001.", "FIELD")
    ] = None

    def read_options(self) -> "ReadOptions":
        from resolver.marc import ReadOptions

        return ReadOptions(self.encoding, self.record_id)


class LabelDerived(StrEnum):
    LABEL = "label"
    WELLCOME = "wellcome"


@dataclass
class TransformerOptions(MarcOptions):
    label_derived: Annotated[
        LabelDerived, _marc("label, or wellcome for the values that Wellcome's transformers give.", "FORM")
    ] = LabelDerived.LABEL

    def read_options(self) -> "ReadOptions":
        from resolver.marc import ReadOptions

        return ReadOptions(self.encoding, self.record_id, self.label_derived is LabelDerived.WELLCOME)

    def choices(self) -> dict[str, str | None]:
        """By their flags. A default is None."""
        form = None if self.label_derived is LabelDerived.LABEL else self.label_derived.value
        return {"--encoding": self.encoding, "--record-id": self.record_id, "--label-derived": form}
