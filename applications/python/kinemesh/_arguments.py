"""Spells Python values as the program's command line takes them."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError

FilePath = str | os.PathLike[str]
Case = FilePath | Mapping[str, Any]

EMPTY_CASE = Path(__file__).with_name("case.prm")

# The keys whose value is "name = text; name = text", which a dict can stand for.
_NAMED_LISTS = {"definitions", "data", "output/quantities"}


def word(name: str, value: object) -> str:
    """One number, with all its digits, or one text."""
    if isinstance(value, (str, os.PathLike)):
        return str(os.fspath(value))
    if isinstance(value, Real) and not isinstance(value, bool):
        return str(value) if isinstance(value, Integral) else repr(float(value))
    raise InputError(f"{name}: expected a number or a string, not {value!r}")


def _items(name: str, value: object) -> list[object]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    if isinstance(value, Mapping):
        raise InputError(f"{name}: expected a value or a list, not a dict")
    return list(value)


def listed(name: str, value: object, separator: str = ",") -> str:
    """One value, or several of them."""
    items = _items(name, value)
    if not items:
        raise InputError(f"{name}: the list is empty")
    return separator.join(word(name, item) for item in items)


def meshes(name: str, value: object) -> str:
    """A tuple is one mesh, with a count for each direction. Any other sequence lists meshes."""
    several: list[object] = [value] if isinstance(value, tuple) else _items(name, value)
    return listed(name, [listed(name, mesh, "x") for mesh in several])


def _entries(name: str, value: object) -> Iterable[tuple[str, object]]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name}: expected a dict of names and values, not {value!r}")
    return value.items()


def _plain(path: str) -> str:
    """Letter case and spaces do not matter in a key."""
    return path.lower().replace(" ", "")


def _keys(keys: object, section: str = "") -> Iterator[tuple[str, str]]:
    for name, value in _entries("set", keys):
        path = f"{section}{name}"
        if not isinstance(value, Mapping):
            yield path, ", ".join(word(path, item) for item in _items(path, value))
        elif _plain(path) in _NAMED_LISTS:
            pairs = (f"{key} = {word(f'{path}/{key}', item)}" for key, item in value.items())
            yield path, "; ".join(pairs)
        else:
            yield from _keys(value, path + "/")


def assignments(keys: object, left_out: Iterable[str] = ()) -> list[str]:
    """A --set for each key of a dict, whose sections may be nested or joined by slashes."""
    skipped = {_plain(str(path)) for path in left_out}
    return [f"--set={path}={text}" for path, text in _keys(keys) if _plain(path) not in skipped]


def definitions(values: object) -> Iterator[str]:
    for name, value in _entries("define", values):
        yield f"--define={name}={word(name, value)}"


def _rounded(value: object) -> object:
    """A swept value names folders and curves, where the last bits of np.logspace would be noise."""
    return float(f"{value:.14g}") if isinstance(value, float) else value


def sweeps(ranges: object) -> Iterator[str]:
    for name, values in _entries("sweep", ranges):
        words = [listed(name, _rounded(value), "x") for value in _items(name, values)]
        for text in words:
            if _has_bare_comma(text):
                raise InputError(f"{name}: a comma would split {text!r} into several runs; "
                                 "give the values of a sweep as a list")
        yield f"--sweep={name}={listed(name, words)}"


def _has_bare_comma(text: str) -> bool:
    return any(text.count("(", 0, comma.start()) <= text.count(")", 0, comma.start())
               for comma in re.finditer(",", text))


def case_file(case: Case, swept: Iterable[str]) -> tuple[str, list[str]]:
    """The file or shipped case, and the options that complete it.

    A dict goes on the command line and not into a temporary file. So its relative paths start
    at the working directory, and the command in the summary repeats the study. It leaves out
    the keys that are swept, since the program refuses to both set and sweep one.
    """
    if isinstance(case, Mapping):
        if not case:
            raise InputError("the case is an empty dict")
        return str(EMPTY_CASE), assignments(case, swept)
    if not isinstance(case, (str, os.PathLike)):
        raise InputError(f"a case is a name, a path or a dict, not {case!r}")
    name = os.fspath(case)
    return "./" + name if name.startswith("-") else name, []


def probe_file(probe: FilePath | ArrayLike, scratch: Path) -> FilePath:
    """The user's file, or one that holds the user's points."""
    if isinstance(probe, (str, os.PathLike)):
        return probe
    advice = "probe: expected a file, or a list of points such as [(0.5, 0.1), (0.5, 0.2)]"
    try:
        points = np.asarray(probe, dtype=float)
    except (TypeError, ValueError):
        raise InputError(advice) from None
    if points.ndim == 1:
        points = points[:, np.newaxis]
    if points.ndim != 2 or points.size == 0 or points.shape[1] > 3:
        raise InputError(advice)
    path = scratch / "probe.csv"
    np.savetxt(path, points, delimiter=",", header=",".join("xyz"[:points.shape[1]]), comments="")
    return path
