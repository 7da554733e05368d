"""A study: the runs of one command, as its folder holds them."""

import json
import math
import warnings
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from ._arguments import FilePath
from ._errors import KinemeshError, KinemeshWarning
from ._run import Run
from ._table import Table, plain_table, quantity_table

_NEWEST_FORMAT = 1
_MOST_READINGS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The runs of one command. It shows as its table, in print() and in a notebook.

    runs       in the order of the table; after a search for an accuracy, the last is the answer
    table      what the program prints, with its `notes`
    warnings   the program's reasons to doubt the case or the results
    failure    why the study fell short, or "" if it did not
    summary    all of summary.json, with NaN for null
    folder     where the files are, among them report.html
    """

    title: str
    runs: list[Run]
    table: Table
    notes: list[str]
    warnings: list[str]
    failure: str
    summary: dict[str, Any]
    folder: Path

    @property
    def ok(self) -> bool:
        return not self.failure

    def _parts(self) -> list[str | Table]:
        quantities = quantity_table([] if "race" in self.summary else self.runs)
        parts: list[str | Table] = [self.table, *self.notes]
        parts += [quantities] if quantities.rows else []
        parts += [f"Warning: {message}" for message in self.warnings]
        return parts + ([f"Error: {self.failure}"] if self.failure else [])

    def __repr__(self) -> str:
        parts = [f"\n{part}\n" if isinstance(part, Table) else part for part in self._parts()]
        return "\n".join([self.title, *parts]).replace("\n\n\n", "\n\n").rstrip()

    def _repr_html_(self) -> str:
        parts = (part._repr_html_() if isinstance(part, Table) else f"<p>{escape(part)}</p>"
                 for part in self._parts())
        # The classes keep a notebook from typesetting what lies between two dollar signs.
        return ('<div class="tex2jax_ignore mathjax_ignore">'
                f"<p><strong>{escape(self.title)}</strong></p>{''.join(parts)}</div>")


def load(folder: FilePath) -> Study:
    """Reads the results that a command has left in a folder, such as "results/whirlpool"."""
    path = Path(folder).expanduser()
    study = read_study(path.parent if path.name == "summary.json" else path)
    for message in study.warnings + ([study.failure] if study.failure else []):
        warnings.warn(message, KinemeshWarning, stacklevel=2)
    return study


def read_study(folder: Path) -> Study:
    file = folder.absolute() / "summary.json"
    # A new study replaces the summary before any other file. So if the summary is the same
    # afterwards, all that was read belongs to it.
    for _ in range(_MOST_READINGS):
        text = _summary_text(file)
        try:
            study = _study_of(_with_nan(json.loads(text)), file)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise KinemeshError(f"{file} is damaged, or is not from Kinemesh: {error!r}") from error
        if _summary_text(file) == text:
            return study
    raise KinemeshError(f"{folder} is being written; load it when its study has ended")


def _summary_text(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        above = file.parent.parent
        hint = f"; the whole study is in {above}" if (above / file.name).is_file() else ""
        raise KinemeshError(f"cannot read {file}: {error.strerror}{hint}") from None


def _with_nan(value: Any) -> Any:
    """JSON has no NaN or infinity, so the program writes null for them."""
    if isinstance(value, dict):
        return {name: _with_nan(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_nan(item) for item in value]
    return math.nan if value is None else value


def _study_of(summary: dict[str, Any], file: Path) -> Study:
    if summary["format"] > _NEWEST_FORMAT:
        raise KinemeshError(f"{file} has format {summary['format']}, but this package reads only "
                            f"format {_NEWEST_FORMAT}; install the package of the newer Kinemesh")
    runs = [Run(entry, file.parent) for entry in summary["runs"]]
    table = summary.get("table")
    # Coarse runs may fail or be in doubt on the way to an accuracy, and that is no fault.
    judged = [] if "race" in summary else runs[-1:] if "accuracy" in summary else runs
    return Study(
        title=summary["title"],
        runs=runs,
        table=Table(table["columns"], table["rows"]) if table else plain_table(runs),
        notes=summary.get("notes", []),
        warnings=[f"{run.name}: {doubt.message}" for run in judged for doubt in run.warnings],
        failure=_failure(summary, judged),
        summary=summary,
        folder=file.parent)


def _failure(summary: dict[str, Any], judged: list[Run]) -> str:
    if not summary["runs"]:
        return "the study has no finished run"
    if "race" in summary and "fastest" not in summary["race"]:
        return "no method has reached the accuracy"
    if "accuracy" in summary and summary["accuracy"]["status"] != "reached":
        return f"the accuracy {summary['accuracy']['requested']:g} is not reached"
    reasons = [f"{run.name}: {run.message}" for run in judged if not run.ok]
    # Each release that records its version adds the table when the study ends.
    if "version" in summary and "table" not in summary:
        reasons.append("the study was stopped or is still running, so runs may be missing")
    return "\n".join(reasons)
