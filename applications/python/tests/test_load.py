"""Result folders that are old, odd or damaged."""

import json
import math
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kinemesh

STORED = Path(__file__).resolve().with_name("stored") / "without-table"
RUN = "fe-fixed-8"


def changed_copy(run=(), **members):
    shutil.copytree(STORED, "copy")
    summary = json.loads(Path("copy/summary.json").read_text())
    summary["runs"][0].update(run)
    Path("copy/summary.json").write_text(json.dumps({**summary, **members}))
    return "copy"


def test_a_summary_without_a_table_gets_a_plain_one():
    study = kinemesh.load(STORED / "summary.json")
    run, = study.runs
    assert_allclose(run.fields["u"], np.exp(-0.01 * np.pi**2) * np.sin(np.pi * run.nodes[:, 0]),
                    atol=0.02)
    row = dict(zip(study.table.columns, study.table.rows[0]))
    assert row["run"] == RUN and float(row["L2 error"]) == pytest.approx(run.errors["l2"], 0.01)


def test_a_newer_format_is_refused():
    with pytest.raises(kinemesh.KinemeshError, match="has format 2"):
        kinemesh.load(changed_copy(format=2, runs="of another kind"))


def test_null_becomes_nan():
    study = kinemesh.load(changed_copy({"errors": {"l2": None}, "quantities": {"q": None}}))
    assert math.isnan(study.runs[0].errors["l2"]) and math.isnan(study.runs[0].quantities["q"])
    assert str(study).count("nan") == 2


def test_text_is_escaped_and_warnings_are_repeated():
    text = "<script>a & b</script>"
    with pytest.warns(kinemesh.KinemeshWarning, match=text):
        study = kinemesh.load(changed_copy(
            {"warnings": [{"kind": "out-of-bounds", "message": text}]},
            title=text, notes=[text], table={"columns": [text], "rows": [[text]]}))
    assert study.runs[0].warnings == [("out-of-bounds", text)]
    shown = []
    parser = HTMLParser()
    parser.handle_data = shown.append
    parser.feed(study._repr_html_())
    assert "".join(shown).count(text) == str(study).count(text) == 5


def test_a_missed_accuracy_is_a_failure():
    with pytest.warns(kinemesh.KinemeshWarning, match="1e-09 is not reached"):
        study = kinemesh.load(changed_copy(accuracy={"requested": 1e-9, "status": "missed"}))
    assert not study.ok


def test_a_study_that_stopped_between_two_runs_is_a_failure():
    assert kinemesh.load(STORED).ok
    with pytest.warns(kinemesh.KinemeshWarning, match="runs may be missing"):
        assert not kinemesh.load(changed_copy(version="0.1.0")).ok


def test_fields_may_be_named_like_indices_and_a_torn_row_is_dropped():
    folder = Path(changed_copy(), RUN)
    (folder / "nodes.csv").write_text("i,x,j,i\n0,0.5,7,8\n1,1.5,9,10\n")
    (folder / "history.csv").write_text("t,mass\n0,1\n0.5,0.")
    run, = kinemesh.load("copy").runs
    assert_array_equal([run.nodes[:, 0], run.fields["j"], run.fields["i"], 2 * [*run.history["t"]]],
                       [[0.5, 1.5], [7, 9], [8, 10], [0, 0]])
    with pytest.raises(KeyError, match="no 'u': the names are j, i"):
        run.fields["u"]


@pytest.mark.parametrize("file, text", [
    ("summary.json", '{"format": 1, "ru'), ("summary.json", "[]"), (f"{RUN}/nodes.csv", ""),
    (f"{RUN}/nodes.csv", "i,x,u\n0,0,0\n2,1,0\n"), (f"{RUN}/history.csv", "t,mass\n0,1\n1\n")])
def test_a_damaged_file_is_named(file, text):
    Path(changed_copy(), file).write_text(text)
    with pytest.raises(kinemesh.KinemeshError, match=f"{file} is damaged"):
        kinemesh.load("copy")


def test_the_folder_of_a_run_points_to_its_study():
    with pytest.raises(kinemesh.KinemeshError, match="the whole study is in .*without-table$"):
        kinemesh.load(STORED / RUN)


def test_a_study_that_starts_during_the_reading_is_not_mixed_in(monkeypatch):
    folder = changed_copy()
    read_state = kinemesh._run.read_state

    def start_another(path):
        Path(folder, "summary.json").write_text('{"format": 1, "title": "Later", "runs": []}')
        return read_state(path)

    monkeypatch.setattr(kinemesh._run, "read_state", start_another)
    study = kinemesh.load(folder)
    assert (study.title, study.runs, study.ok) == ("Later", [], False)
