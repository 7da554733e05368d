"""One simulation and its results."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ._errors import MissingResult
from ._files import Array, State, read_columns, read_last_vtu, read_state
from ._plot import plot_state

T = TypeVar("T")

_NEEDS_CSV = ("it is saved only if Output/Formats includes csv, and not by a race or by the "
              "coarse runs of a search for an accuracy")


class RunWarning(NamedTuple):
    """A reason to doubt a run."""

    kind: str
    message: str


class _Named(dict[str, T]):
    """A dict that explains a missing name."""

    def __init__(self, entries: Mapping[str, T], if_empty: str = "the run has none") -> None:
        super().__init__(entries)
        self._if_empty = if_empty

    def __missing__(self, name: str) -> T:
        reason = f"the names are {', '.join(self)}" if self else self._if_empty
        raise MissingResult(f"there is no {name!r}: {reason}")


class Run:
    """One simulation. Its files are read at once, so a later study in the folder cannot alter it.

    scheme, mover   such as "fd" and "deformation"
    cells, degree   the cells in each direction, and the degree of the elements or None
    sweep           the values that a sweep gave this run, by name
    status          "ok", "failed" or "interrupted"; `message` says why
    time            how far the run got
    errors          "l1", "l2" and "max" at that time; `orders` has the same from `converge`
    quantities      the last values of Output/Quantities
    seconds         "total", "mesh", "scheme" and "output"
    warnings        the reasons to doubt the run
    summary         all that summary.json says of the run
    folder          where its files are
    """

    def __init__(self, summary: dict[str, Any], study_folder: Path) -> None:
        self.summary = summary
        self.folder = study_folder / str(summary["directory"])
        self.scheme: str = summary["scheme"]
        self.mover: str = summary["mover"]
        self.cells: tuple[int, ...] = tuple(summary["cells"])
        self.degree: int | None = summary.get("degree")
        self.sweep: dict[str, float | str] = summary.get("sweep", {})
        self.status: str = summary["status"]
        self.message: str = summary.get("message", "")
        self.time: float = summary.get("time", math.nan)
        self.errors: dict[str, float] = self._numbers(
            "errors", "the case has no exact solution or other reference; converge estimates the "
            "errors without one")
        self.estimated_errors: dict[str, float] = self._numbers(
            "estimated_errors", "errors are estimated for an accuracy, and by compare and converge "
            "if the case has no reference")
        self.orders: dict[str, float] = self._numbers(
            "orders", "orders come from converge, and its coarsest runs have none")
        self.quantities: dict[str, float] = self._numbers(
            "quantities", "the case has no Output/Quantities")
        self.seconds: dict[str, float] = self._numbers("seconds", "the run was not timed")
        self.warnings = [RunWarning(entry["kind"], entry["message"])
                         for entry in summary.get("warnings", [])]

        self._state = read_state(self.folder / "nodes.csv")
        self._history = read_columns(self.folder / "history.csv")
        self._probes = read_columns(self.folder / "probes.csv")
        self._front = read_columns(self.folder / "front.csv")
        # Without grid lines, only the VTU file says which nodes make a cell.
        self._unstructured = (
            read_last_vtu(self.folder, self.time, self._state.points.shape[1])
            if self._state and self._state.shape is None else None)

    def _numbers(self, member: str, if_empty: str) -> dict[str, float]:
        return _Named(self.summary.get(member, {}),
                      if_empty if self.ok else f"the run did not finish: {self.message}")

    def _saved(self, result: T | None, file: str, reason: str) -> T:
        if result is None:
            raise MissingResult(f"{self.name} has no {file}: {reason}")
        return result

    @property
    def _last(self) -> State:
        return self._saved(self._state, "nodes.csv", _NEEDS_CSV if self.ok else self.message)

    @property
    def name(self) -> str:
        """The name of the run's folder, which is unique in its study."""
        return self.folder.name

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    @property
    def nodes(self) -> Array:
        """The last mesh, with a row for each node and a column for each coordinate."""
        return self._last.points

    @property
    def fields(self) -> dict[str, Array]:
        """The last solution: for each field's name, its value at each of `nodes`."""
        return _Named(self._last.fields)

    @property
    def shape(self) -> tuple[int, ...]:
        """The nodes in each direction, so that `fields["u"].reshape(shape)[i, j]` is node i, j."""
        return self._saved(self._last.shape, "grid lines",
                           "the nodes of a mesh file or of refined cells form a plain list")

    @property
    def history(self) -> dict[str, Array]:
        """The columns of history.csv, such as "t" and "mass", at the start and after each step."""
        return _Named(self._saved(self._history, "history.csv", _NEEDS_CSV))

    @property
    def probes(self) -> dict[str, Array]:
        """The columns of probes.csv, with an entry for each output time and each point."""
        return _Named(self._saved(self._probes, "probes.csv", "give the points as probe=[...]"))

    @property
    def front(self) -> dict[str, Array]:
        """The columns of front.csv: where a free end or a phase front was at each output time."""
        return _Named(self._saved(self._front, "front.csv",
                                  "it needs a free end or a phase front, and the format csv"))

    def plot(self, field: str | None = None, *, ax: Any = None, mesh: bool = True,
             cut: tuple[str, float] | None = None, **style: Any) -> Any:
        """Draws a field of the last solution, and returns the matplotlib Axes.

        field   by default the first, or none if only a mesh was made
        ax      the Axes to draw in; by default those of a new figure
        mesh    whether to show the cells, or in one dimension the nodes
        cut     in three dimensions the plane, as ("x", 0.25); by default the middle in z
        style   goes to matplotlib's `plot` in one dimension, and else to its `tripcolor`
        """
        state = self._unstructured or self._last
        if field is None and not self.name.startswith("mesh-"):
            field = next(iter(self.fields))
        values = None if field is None else _Named(state.fields)[field]
        return plot_state(state, values, field or "", self.name, ax, mesh, cut, style)

    def __repr__(self) -> str:
        error = f", L2 error {self.errors['l2']:.2e}" if "l2" in self.errors else ""
        return f"<Run {self.name}: {self.status}{error}>"
