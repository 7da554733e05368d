"""What goes to the program and what comes back, with a script in its place."""

import json
from pathlib import Path

import numpy as np
import pytest

import kinemesh

SUMMARY = {"format": 1, "title": "Earlier", "runs": []}


@pytest.fixture
def arguments(stand_in):
    stand_in(r'printf "%s\n" "$@" > arguments; exit 2')

    def of(case="c", **options):
        with pytest.raises(kinemesh.InputError):
            kinemesh.compare(case, **options)
        return Path("arguments").read_text().splitlines()
    return of


@pytest.mark.parametrize("options, expected", [
    ({"cells": 32}, "--cells=32"),
    ({"cells": (14, 5)}, "--cells=14x5"),
    ({"cells": [14, 5]}, "--cells=14,5"),
    ({"cells": [(14, 5), 28, "3x4"]}, "--cells=14x5,28,3x4"),
    ({"refinements": 0}, "--refinements=0"),
    ({"degree": range(1, 4)}, "--degree=1,2,3"),
    ({"steps": np.array([0.1, 1 / 3])}, "--steps=0.1,0.3333333333333333"),
    ({"time_limit": 60}, "--time-limit=60"),
    ({"threads": 2}, "--threads=2"),
    ({"shared_mesh": True}, "--shared-mesh"),
    ({"deal_runs": True}, "--deal-runs"),
    ({"probe": Path("my points.csv")}, "--probe=my points.csv"),
    ({"set": {"Mesh": {"Monitor/Weights": (0, 1.5, 1)}}}, "--set=Mesh/Monitor/Weights=0, 1.5, 1"),
    ({"set": {"Time/Outputs": []}}, "--set=Time/Outputs="),
    ({"define": {"a": "$(b); 'c'"}}, "--define=a=$(b); 'c'"),
    ({"sweep": {"a": [-1, "max(x, 2)"]}}, "--sweep=a=-1,max(x, 2)"),
    ({"sweep": {"Mesh/Cells": [(8, 4), 16]}}, "--sweep=Mesh/Cells=8x4,16"),
    ({"case": Path("-mine.prm")}, "./-mine.prm"),
    ({"case": "cases/my.case.prm"}, "--output=results/my.case"),
])
def test_options_reach_the_program(arguments, options, expected):
    assert expected in arguments(**options)


@pytest.mark.parametrize("options, message", [
    ({"cells": []}, "cells: the list is empty"),
    ({"set": "Time/End=2"}, "set: expected a dict"),
    ({"set": {"Time/End": None}}, "Time/End: expected a number or a string"),
    ({"define": {"a": lambda x: x}}, "a: expected a number or a string"),
    ({"sweep": {"Time/Outputs": ["1, 2"]}}, "a comma would split"),
    ({"probe": [(1, 2), (3,)]}, "probe: expected a file"),
    ({"launcher": "mpirun -n 2"}, "launcher: expected a list"),
    ({"case": {}}, "empty dict"),
    ({"case": 3}, "a name, a path or a dict"),
])
def test_values_that_cannot_be_spelled_are_refused(stand_in, options, message):
    stand_in("exit 0")
    with pytest.raises(kinemesh.InputError, match=message):
        kinemesh.run(**{"case": "c", **options})


def test_the_program_is_found_on_the_path_and_may_have_a_launcher(stand_in, monkeypatch):
    stand_in('echo "error: found by $WHO" >&2; exit 2')
    Path("stand-in").rename("kinemesh")
    with pytest.raises(kinemesh.KinemeshError, match="KINEMESH is .*stand-in"):
        kinemesh.run("c")
    monkeypatch.delenv("KINEMESH")
    monkeypatch.setenv("PATH", str(Path.cwd()))
    with pytest.raises(kinemesh.InputError, match="^found by env$"):
        kinemesh.run("c", launcher=["/usr/bin/env", "WHO=env"])
    Path("kinemesh").unlink()
    with pytest.raises(kinemesh.KinemeshError, match="not on PATH"):
        kinemesh.run("c")


@pytest.mark.parametrize("script, message", [
    ("echo 'error: no start' >&2; exit 3", "^no start$"),
    ("echo 'error: disk full' >&2; exit 1", "^disk full$"),
    ("echo 'last words' >&2; kill -KILL $$", "signal 9\nlast words"),
    ("exit 0", "no summary"),
])
def test_an_earlier_summary_is_never_taken_for_the_result(stand_in, script, message):
    stand_in(script)
    Path("summary.json").write_text(json.dumps(SUMMARY))
    with pytest.raises(kinemesh.KinemeshError, match=message) as caught:
        kinemesh.run("c", output=".", allow_failure=True)
    assert caught.type is kinemesh.KinemeshError


def test_an_allowed_failure_warns_and_no_message_is_lost(stand_in, capsys):
    stand_in(f"""echo '{json.dumps(SUMMARY)}' > summary.json
        printf 'warning: one\\n  more\\na: done\\nnote: two\\nerror: three\\n' >&2; exit 3""")
    with pytest.warns(kinemesh.KinemeshWarning) as caught:
        study = kinemesh.run("c", output=".", allow_failure=True, quiet=False)
    assert [str(warning.message) for warning in caught] == ["one\n  more", "two", "three"]
    assert (study.warnings, study.failure) == (["one\n  more", "two"], "three")
    assert "a: done" in capsys.readouterr().err
