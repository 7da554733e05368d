"""The program's commands as functions."""

import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from . import _arguments as spell
from ._arguments import Case, FilePath
from ._errors import InputError, KinemeshError, KinemeshWarning, RunFailed
from ._program import Outcome, execute, find_program
from ._study import Study, read_study

Mesh = int | str | tuple[int, ...]

_OPTIONS = """

The case is the name of a shipped case, the path of a case file, or a nested dict of keys.
The options are those of the program; `compare`, `converge` and `race` take lists.

scheme          "fd", "fe", "dealii", or a discretisation by name
mover           how the nodes move, such as "fixed", "deformation" or "auto"
cells           32 in every direction; the tuple (14, 5) is one mesh; a list is several meshes
refinements     in place of cells, for a mesh file
degree          the degree of the finite elements
steps           fixed time steps
accuracy        for run and race: the L2 error to reach, over the solution's range
time_limit      the seconds after which to give up on that accuracy
shared_mesh     run the schemes on the very same moving mesh
define          new values of definitions, as {"delta": 0.5}
set             new values of keys, as {"Time/End": 2}
sweep           values to try for definitions or keys, as {"eps": [1e-2, 1e-3]}
probe           points at which to sample the solution, or a CSV file of them
output          the folder for the results; by default results/CASE
resume          go on from the checkpoints in that folder
threads         by default one for each core
launcher        what starts the program under MPI, as ["mpirun", "-n", "4"]
deal_runs       under MPI: give each rank whole runs
quiet           if False, print the program's notes as it goes
allow_failure   if a run fails, warn and return the study instead of raising RunFailed

Returns a Study. Raises InputError, with the program's message, if the input is refused.
"""


class Command:
    """One command of the program. All share their options, and the program judges which apply."""

    def __init__(self, name: str, purpose: str) -> None:
        self.__name__ = name
        self.__doc__ = purpose + _OPTIONS

    def __repr__(self) -> str:
        return f"<kinemesh.{self.__name__}>"

    def __call__(
        self,
        case: Case,
        *,
        scheme: str | Iterable[str] | None = None,
        mover: str | Iterable[str] | None = None,
        cells: Mesh | Iterable[Mesh] | None = None,
        refinements: int | Iterable[int] | None = None,
        degree: int | Iterable[int] | None = None,
        steps: float | Iterable[float] | None = None,
        accuracy: float | None = None,
        time_limit: float | None = None,
        shared_mesh: bool = False,
        define: Mapping[str, float | str] | None = None,
        set: Mapping[str, Any] | None = None,
        sweep: Mapping[str, Iterable[float | Mesh]] | None = None,
        probe: FilePath | ArrayLike | None = None,
        output: FilePath | None = None,
        resume: bool = False,
        threads: int | None = None,
        launcher: Sequence[str] = (),
        deal_runs: bool = False,
        quiet: bool = True,
        allow_failure: bool = False,
    ) -> Study:
        if isinstance(launcher, str):
            raise InputError('launcher: expected a list of words, such as ["mpirun", "-n", "4"]')
        file, options = spell.case_file(case, swept=sweep or {})
        folder = Path("results", Path(file).stem) if output is None else Path(output).expanduser()
        values: dict[str, object] = {
            "scheme": scheme, "mover": mover, "refinements": refinements, "degree": degree,
            "steps": steps, "accuracy": accuracy, "time-limit": time_limit, "threads": threads,
            "cells": None if cells is None else spell.meshes("cells", cells), "output": folder}
        options += [f"--{name}={spell.listed(name, value)}"
                    for name, value in values.items() if value is not None]
        switches = {"shared-mesh": shared_mesh, "resume": resume, "deal-runs": deal_runs,
                    "quiet": quiet}
        options += [f"--{name}" for name, is_on in switches.items() if is_on]
        options += [*spell.assignments(set or {}), *spell.definitions(define or {}),
                    *spell.sweeps(sweep or {})]

        earlier = _stamp(folder)
        with tempfile.TemporaryDirectory(prefix="kinemesh-") as scratch:
            if probe is not None:
                options.append(f"--probe={os.fspath(spell.probe_file(probe, Path(scratch)))}")
            outcome = execute([*launcher, find_program(), self.__name__, file, *options],
                              echo=not quiet)
        return _conclude(outcome, folder, _stamp(folder) != earlier, allow_failure)


def _stamp(folder: Path) -> tuple[int, int] | None:
    """Tells a new summary from one that an earlier study has left in the folder."""
    try:
        status = (folder / "summary.json").stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


def _conclude(outcome: Outcome, folder: Path, is_new: bool, allow_failure: bool) -> Study:
    def warn(message: str) -> None:
        warnings.warn(message, KinemeshWarning, stacklevel=4)

    for message in outcome.warnings:
        warn(message)
    if outcome.status == 2:
        raise InputError(outcome.complaint)
    if outcome.status not in (0, 3) or not is_new:
        raise KinemeshError(outcome.complaint if outcome.status else
                            f"the program has written no summary to {folder}")
    study = replace(read_study(folder), warnings=outcome.warnings)
    if outcome.status == 3:
        study = replace(study, failure=outcome.complaint)
        if not allow_failure:
            raise RunFailed(f"{outcome.complaint}\nAll that was computed is in this exception's "
                            f".study, and in kinemesh.load({str(folder)!r}).", study)
        warn(outcome.complaint)
    return study


run = Command("run", "Solves a case once; with `accuracy`, on a mesh that the program chooses.")
compare = Command("compare", "Solves a case with each scheme, on a fixed and on a moving mesh.")
converge = Command("converge", "Solves a case on several meshes, and finds the orders.")
race = Command("race", "Finds the scheme, degree and mover that reach an `accuracy` first.")
mesh = Command("mesh", "Makes the mesh of a case, without solving its equation.")
