"""Draws a solution. This is the one module that uses matplotlib, and only when it is called."""

from typing import Any

import numpy as np

from ._cells import cut_cells, grid_cells, triangles
from ._errors import InputError, MissingResult
from ._files import Array, State

# A domain that is more elongated than this is stretched to fill the figure.
_LARGEST_TRUE_ASPECT = 8


def plot_state(state: State, values: Array | None, field: str, title: str, ax: Any, mesh: bool,
               cut: tuple[str, float] | None, style: dict[str, Any]) -> Any:
    """Without values, it draws the mesh alone."""
    dimension = state.points.shape[1]
    if cut is not None and dimension < 3:
        raise InputError("cut: only a solution in three dimensions can be cut")
    table = np.column_stack([state.points, np.zeros(len(state.points)) if values is None
                             else values])
    cells = state.cells if state.shape is None else grid_cells(state.shape)
    axes = ["x", "y", "z"][:dimension]

    if dimension == 1:
        ax = ax or _new_axes()
        ax.plot(*table.T, **{"marker": "." if mesh else "", "label": title, **style})
        ax.set(xlabel="x", ylabel=field)
        if len(ax.lines) > 1:
            ax.set_title("")
            ax.legend()
        else:
            ax.set_title(title)
        return ax

    if cells is None:
        if dimension == 3:
            raise MissingResult(f"{title} cannot be cut, since its cells are known only from a "
                                "VTU file of its last state; add vtu to Output/Formats")
        ax = ax or _new_axes()
        colours = ax.scatter(*state.points.T, c=values, **{"s": 8, **style})
    else:
        if dimension == 3:
            axis, level = _plane(state.points, cut)
            polygons = cut_cells(table, cells, axis, level)
            title += f", {axes.pop(axis)} = {level:.4g}"
        else:
            polygons = list(table[cells])
        if not polygons:
            raise InputError(f"cut: the plane {cut} misses the domain")
        ax = ax or _new_axes()
        table = np.concatenate(polygons)
        colours = None if values is None else ax.tripcolor(
            table[:, 0], table[:, 1], triangles(polygons), table[:, 2],
            **{"shading": "gouraud", "rasterized": True, **style})
        if mesh:
            _outline(ax, polygons)
        ax.margins(0)
        ax.autoscale_view()

    sides = np.ptp(table[:, :2], axis=0)
    is_compact = sides.max() <= _LARGEST_TRUE_ASPECT * sides.min()
    ax.set(xlabel=axes[0], ylabel=axes[1], title=title, aspect="equal" if is_compact else "auto")
    if values is not None:
        ax.figure.colorbar(colours, cax=ax.inset_axes([1.03, 0, 0.04, 1]), label=field)
    return ax


def _new_axes() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: 'pip install matplotlib', or on Debian "
                          "'apt install python3-matplotlib'") from error
    return pyplot.subplots(layout="constrained")[1]


def _plane(points: Array, cut: tuple[str, float] | None) -> tuple[int, float]:
    if cut is None:
        return 2, float(points[:, 2].min() + points[:, 2].max()) / 2
    if len(cut) != 2 or cut[0] not in ("x", "y", "z"):
        raise InputError(f'cut: expected an axis and a position, as ("z", 0.5), not {cut!r}')
    return "xyz".index(cut[0]), float(cut[1])


def _outline(ax: Any, polygons: list[Array]) -> None:
    from matplotlib.collections import PolyCollection

    # Finer meshes get finer lines, or they would hide the solution.
    width = min(0.4, 10 / len(polygons) ** 0.5)
    ax.add_collection(PolyCollection([polygon[:, :2] for polygon in polygons], facecolors="none",
                                     edgecolors="black", linewidths=width, alpha=0.5))
