"""Runs the program kinemesh, which solves PDEs on moving meshes, and reads its results.

    study = kinemesh.compare("whirlpool", cells=32)
    print(study)
    study.runs[0].plot()
"""

from ._commands import compare, converge, mesh, race, run
from ._errors import InputError, KinemeshError, KinemeshWarning, MissingResult, RunFailed
from ._run import Run, RunWarning
from ._study import Study, load
from ._table import Table

__version__ = "0.1.0"

__all__ = [
    "InputError", "KinemeshError", "KinemeshWarning", "MissingResult", "Run", "RunFailed",
    "RunWarning", "Study", "Table", "compare", "converge", "load", "mesh", "race", "run",
]
