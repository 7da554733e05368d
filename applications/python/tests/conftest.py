import os
import shlex
import warnings

import matplotlib
import pytest

import kinemesh
from kinemesh._program import find_program

matplotlib.use("Agg")


def write_script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


@pytest.fixture(scope="session", autouse=True)
def program(tmp_path_factory):
    """The real program on one thread, and without the report, which takes most of the time."""
    real = shlex.quote(os.path.abspath(find_program()))
    script = write_script(tmp_path_factory.mktemp("bin") / "kinemesh", f"""
        case "$*" in *Output/Formats*) ;; *) set -- "$@" --set=Output/Formats=vtu,csv ;; esac
        exec {real} "$@" --threads=1""")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KINEMESH", script)
        patch.chdir(tmp_path_factory.mktemp("shared"))
        yield script


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("ignore", kinemesh.KinemeshWarning)
        yield
    from matplotlib import pyplot
    pyplot.close("all")


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts a shell script in the program's place."""
    return lambda body: monkeypatch.setenv("KINEMESH", write_script(tmp_path / "stand-in", body))


@pytest.fixture
def heat():
    """Its solution is exp(-nu pi^2 t) sin(pi x)."""
    return {
        "Dimension": 1,
        "Definitions": {"nu": 0.1},
        "Equation": {"Diffusivity": "nu", "Exact solution": "exp(-nu * pi^2 * t) * sin(pi * x)"},
        "Boundary": {"Default": "dirichlet: 0"},
        "Mesh": {"Cells": 32, "Mover": "fixed"},
        "Time": {"End": 1, "Outputs": [0.25, 0.5]},
    }
