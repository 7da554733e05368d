"""The real program, against exact solutions."""

import os
import pickle
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from numpy import exp, pi, sin
from numpy.testing import assert_allclose, assert_array_equal

import kinemesh


def test_compare_returns_the_solution_with_its_history_and_probes(heat):
    study = kinemesh.compare(
        heat, mover=["fixed", "deformation"], define={"nu": np.float64(0.2)}, probe=[0.3, 7],
        set={"Time/End": 0.75, "Output": {"Quantities": {"peak": "maximum(u)"}}},
        output="a folder; $HOME")
    assert study.ok and study.folder == Path.cwd() / "a folder; $HOME"
    assert study.summary["version"] == kinemesh.__version__
    assert [(run.scheme, run.mover) for run in study.runs] == [
        ("fd", "fixed"), ("fd", "deformation"), ("fe", "fixed"), ("fe", "deformation")]
    for run in study.runs:
        x, = run.nodes.T
        peak = exp(-0.2 * pi**2 * 0.75)
        error = np.abs(run.fields["u"] - peak * sin(pi * x)).max()
        assert error < 2e-3 and run.errors["nodal_max"] == pytest.approx(error)
        assert run.quantities["peak"] == pytest.approx(peak, rel=0.01)
        assert_allclose(run.history["mass"], 2 / pi * exp(-0.2 * pi**2 * run.history["t"]), 0.01)
        assert run.probes["t"][-2] == 0.75 and np.isnan(run.probes["u"][-1])
        assert run.probes["u"][-2] == pytest.approx(peak * sin(0.3 * pi), rel=0.01)
        assert f"{run.errors['l2']:.2e}" in str(study)
        assert f"{run.quantities['peak']:.8g}" in study._repr_html_()


def test_converge_finds_the_order_and_a_later_study_leaves_it_alone(heat):
    first = kinemesh.converge(heat, scheme="fe", cells=8 * 2 ** np.arange(3))
    assert [run.cells for run in first.runs] == [(8,), (16,), (32,)]
    assert first.runs[-1].orders["l2"] == pytest.approx(2, abs=0.1)

    second = kinemesh.run(heat, scheme="fe", define={"nu": 1}, set={"Output/Formats": "none"})
    assert second.runs[0].folder == first.runs[-1].folder
    assert first.runs[-1].fields["u"].max() == pytest.approx(exp(-0.1 * pi**2), rel=0.01)
    assert len(kinemesh.load("results/case").runs) == 1
    for result in ["nodes", "fields", "history"]:
        with pytest.raises(kinemesh.MissingResult, match="Output/Formats includes csv"):
            getattr(second.runs[0], result)


def test_a_sweep_runs_every_combination(heat):
    study = kinemesh.run(heat, sweep={"nu": np.array([0.05, 0.1]), "Time/End": [1, 1.5]})
    values = [(run.sweep["nu"], run.sweep["Time/End"]) for run in study.runs]
    assert sorted(values) == [(0.05, 1), (0.05, 1.5), (0.1, 1), (0.1, 1.5)]
    assert_allclose([run.fields["u"].max() for run in study.runs],
                    [exp(-nu * pi**2 * end) for nu, end in values], 0.01)
    assert "nu" in study.table.columns and len(study.table.rows) == 4


def test_the_last_run_of_a_search_has_the_accuracy(heat):
    run = kinemesh.run(heat, accuracy=1e-3).runs[-1]
    peak = exp(-0.1 * pi**2)
    assert_allclose(run.fields["u"], peak * sin(pi * run.nodes[:, 0]), atol=3e-3 * peak)


def test_a_race_names_its_winner(heat):
    study = kinemesh.race(heat, accuracy=1e-3, scheme="fe", degree=[1, 2], mover="fixed")
    assert study.ok and study.summary["race"]["fastest"]["scheme"] == "fe"
    assert len(study.table.rows) == 2 and "Fastest" in str(study)
    assert kinemesh.load(study.folder).ok


def test_a_file_in_a_dict_is_found_from_the_working_directory():
    Path("wall.csv").write_text("t,u\n0,3\n9,3\n")
    with pytest.warns(kinemesh.KinemeshWarning, match="Strength") as caught:
        study = kinemesh.run({
            "Dimension": 1, "Data": {"wall": Path("wall.csv")}, "Equation/Diffusivity": 1,
            "Boundary": {"X min": "dirichlet: 0", "X max": "dirichlet: wall(1)"},
            "Time/End": "steady", "Mesh/Monitor/Strength": 3}, cells=8, mover="fixed")
    run, = study.runs
    assert_allclose(run.fields["u"], 3 * run.nodes[:, 0], atol=1e-7)
    assert caught[0].filename == __file__ and "Strength" in str(study)
    with pytest.raises(kinemesh.MissingResult, match="no exact solution"):
        run.errors["l2"]


def test_bad_input_raises_the_message_of_the_program():
    with pytest.raises(kinemesh.InputError, match="^'whirlpol' .* did you mean 'whirlpool'"):
        kinemesh.run("whirlpol")


def test_a_failed_run_raises_and_keeps_all_results(heat):
    with pytest.raises(kinemesh.RunFailed, match="Source") as caught:
        kinemesh.run(heat, set={"Equation/Source": "if(t > last, sqrt(-t), 0)",
                                "Definitions": {"nu": 0.1, "last": 0}}, sweep={"last": [0.6, 2]})
    study = pickle.loads(pickle.dumps(caught.value)).study
    failed, finished = study.runs
    assert (study.ok, failed.status, finished.ok) == (False, "failed", True)
    assert 0.5 <= failed.time < 0.601 and failed.message.splitlines()[0] in str(study)
    for run in study.runs:
        assert run.fields["u"].max() == pytest.approx(exp(-0.1 * pi**2 * run.time), rel=0.01)
    with pytest.warns(kinemesh.KinemeshWarning, match="Source"):
        assert_array_equal(kinemesh.load(study.folder).runs[0].nodes, failed.nodes)


def test_an_interruption_leaves_a_checkpoint_to_resume_from(heat):
    def interrupt_once_started():
        deadline = time.monotonic() + 60
        while not any(Path().glob("results/case/*/*.vtu")) and time.monotonic() < deadline:
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    heat["Time"] = {"End": 100, "Step": 1e-6}
    # A test runner in the background may have been started with SIGINT ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt_once_started, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        kinemesh.run(heat)
    signal.signal(signal.SIGINT, handler)
    stopped, = kinemesh.load("results/case").runs
    assert stopped.status == "interrupted" and any(stopped.folder.glob("checkpoint-*.bin"))

    end = stopped.time + 1e-5
    run, = kinemesh.run(heat, set={"Time/End": end}, resume=True).runs
    assert run.ok and run.time == pytest.approx(end)
