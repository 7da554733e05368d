"""Readers for the CSV and VTU files of a run."""

import base64
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ._errors import KinemeshError

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

_AXES = ["x", "y", "z"]


@dataclass(frozen=True, eq=False)
class State:
    """Fields at points. `cells` has the corners of each cell in VTK's order, if they are known."""

    points: Array
    fields: dict[str, Array]
    shape: tuple[int, ...] | None = None
    cells: Indices | None = None


def _read_csv(path: Path) -> tuple[list[str], Array]:
    """The headings, and a row of the array for each column."""
    lines = path.read_text(encoding="utf-8", errors="replace").split("\n")
    headings = lines[0].split(",")
    rows = lines[1:-1]  # What follows the last line end is nothing, or was cut off.
    try:
        table = np.loadtxt(rows, delimiter=",", ndmin=2) if rows else np.empty((0, len(headings)))
        return headings, np.ascontiguousarray(table.reshape(len(rows), len(headings)).T)
    except ValueError as error:
        raise KinemeshError(f"{path} is damaged: {error}") from None


def read_columns(path: Path) -> dict[str, Array] | None:
    return dict(zip(*_read_csv(path))) if path.is_file() else None


def read_state(path: Path) -> State | None:
    """Reads nodes.csv. It goes by position, since a field may be called i, j or k."""
    if not path.is_file():
        return None
    headings, columns = _read_csv(path)
    if "x" not in headings or columns.size == 0:
        raise KinemeshError(f"{path} is damaged: it holds no nodes")
    first = headings.index("x")
    end = first + sum(name in _AXES for name in headings)
    shape = None
    if first == end - first:
        shape = tuple(int(index.max()) + 1 for index in columns[:first])
        if np.prod(shape) != columns.shape[1]:
            raise KinemeshError(f"{path} is damaged: some nodes are missing")
        # The last index runs fastest, so that reshape(shape)[i, j] is node i, j.
        order = np.argsort(columns[1]) if first == 1 else np.lexsort(columns[first - 1::-1])
        columns = np.ascontiguousarray(columns[:, order])
    return State(columns[first:end].T, dict(zip(headings[end:], columns[end:])), shape)


def read_last_vtu(folder: Path, time: float, dimension: int) -> State | None:
    """The last state of the time series, if it is that of this time."""
    series = folder / "solution.pvd"
    if not series.is_file():
        return None
    try:
        last = ElementTree.parse(series).findall(".//DataSet")[-1].attrib
        if float(last["timestep"]) != time:
            return None
        files = [folder / last["file"]]
        if files[0].suffix == ".pvtu":
            files = [folder / piece.attrib["Source"]
                     for piece in ElementTree.parse(files[0]).iter("Piece")]
        pieces = [_read_piece(file, dimension) for file in files]
    except (OSError, LookupError, ValueError, ElementTree.ParseError, zlib.error):
        return None  # Only plots need it, and they can do with the nodes.
    starts = np.cumsum([0] + [len(points) for points, _, _ in pieces])
    return State(
        np.concatenate([points for points, _, _ in pieces]),
        {name: np.concatenate([fields[name] for _, fields, _ in pieces]) for name in pieces[0][1]},
        cells=np.concatenate([cells + start for (_, _, cells), start in zip(pieces, starts)]))


def _read_piece(path: Path, dimension: int) -> tuple[Array, dict[str, Array], Indices]:
    root = ElementTree.parse(path).getroot()
    order = "<" if root.get("byte_order") == "LittleEndian" else ">"

    def numbers(element: ElementTree.Element) -> NDArray[Any]:
        # The program writes one zlib block, after a header that takes 44 characters of base64.
        data = zlib.decompress(base64.b64decode((element.text or "").strip()[44:]))
        return np.frombuffer(data, order + {"Float64": "f8", "Int64": "i8"}[element.attrib["type"]])

    points = numbers(root.findall(".//Points/DataArray")[0]).reshape(-1, 3)[:, :dimension]
    fields = {array.attrib["Name"]: numbers(array)
              for array in root.findall(".//PointData/DataArray")
              if "NumberOfComponents" not in array.attrib}
    corners = numbers(root.findall(".//Cells/DataArray[@Name='connectivity']")[0])
    return points, fields, corners.reshape(-1, 2 ** dimension)
