"""Each kind of mesh. Linear functions are solved exactly, so they show what a plot has drawn."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kinemesh

STORED = Path(__file__).resolve().with_name("stored") / "without-table"


def linear(formula, **keys):
    return {"Equation": {"Diffusivity": 1, "Exact solution": formula}, "Time/End": 0.01,
            "Boundary/Default": "exact", "Scheme/Type": "fe", "Mesh/Mover": "fixed", **keys}


def check_colours(ax, function, area):
    """The triangles must tile the area, and have the function's values at their corners."""
    drawn = ax.collections[0]
    triangles = np.array([path.vertices[:3] for path in drawn.get_paths()])
    (ax_, ay), (bx, by) = ((triangles[:, k] - triangles[:, 0]).T for k in (1, 2))
    assert np.abs(ax_ * by - ay * bx).sum() / 2 == pytest.approx(area)
    corners = np.concatenate([path.vertices[:-1] for path in ax.collections[1].get_paths()])
    assert_allclose(drawn.get_array(), function(*corners.T), atol=1e-4)


def test_three_dimensions_on_a_bent_mesh():
    bent = "x; y; z + 0.15 * sin(pi * z) * sin(pi * x) * sin(pi * y)"
    case = linear("x + 2 * y + 4 * z", Dimension=3, Domain={"Upper corner": [2, 1, 1]},
                  Mesh={"Mover": "prescribed", "Positions": bent})
    run, = kinemesh.run(case, cells=(5, 4, 3)).runs
    assert run.shape == (6, 5, 4)
    assert_allclose(run.nodes.reshape(*run.shape, 3)[2, 1, 3], [0.8, 0.25, 1])
    assert_allclose(run.fields["u"], run.nodes @ [1, 2, 4], atol=1e-4)
    check_colours(run.plot(), lambda x, y: x + 2 * y + 2, area=2)
    for level in [0, 0.7, 0.8, 2]:
        ax = run.plot(cut=("x", level))
        check_colours(ax, lambda y, z: level + 2 * y + 4 * z, area=1)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("y", "z")
    with pytest.raises(kinemesh.InputError, match="misses the domain"):
        run.plot(cut=("x", 3))


def test_a_gmsh_mesh_keeps_its_notch():
    case = linear("x + 2 * y", Domain={"Mesh file": "l-shape.msh"})
    study = kinemesh.run(case, scheme="dealii", refinements=1, degree=2)
    run, = study.runs
    assert_allclose(run.fields["u"], run.nodes @ [1, 2], atol=1e-4)
    with pytest.raises(kinemesh.MissingResult, match="grid lines"):
        run.shape
    (run.folder / "solution.pvd").unlink()
    check_colours(run.plot(), lambda x, y: x + 2 * y, area=3)
    dots = kinemesh.load(study.folder).runs[0].plot().collections[0]
    assert_allclose(dots.get_array(), dots.get_offsets() @ np.array([1, 2]), atol=1e-4)


def test_each_field_of_a_system():
    fields = {"a": "x + 2 * y", "b": "3 * x - y"}
    equation = {f"Field {name}": {"Diffusivity": 1, "Exact solution": formula}
                for name, formula in fields.items()}
    case = {**linear(""), "Equation": {"Fields": list(fields), **equation}}
    run, = kinemesh.run(case, cells=(6, 4)).runs
    assert_allclose(run.fields["b"].reshape(run.shape)[3, 1], 3 * 0.5 - 0.25, atol=1e-4)
    check_colours(run.plot(), lambda x, y: x + 2 * y, area=1)
    check_colours(run.plot("b"), lambda x, y: 3 * x - y, area=1)
    assert len(run.plot(mesh=False).collections) == 1


def test_a_mesh_alone():
    run, = kinemesh.mesh("ring", cells=8).runs
    assert len(run.plot().collections[0].get_paths()) == 64


def test_lines_in_one_dimension_share_a_legend():
    run, = kinemesh.load(STORED).runs
    ax = run.plot(ax=run.plot(), label="again")
    x, u = ax.lines[0].get_data()
    assert_allclose(u, np.exp(-0.01 * np.pi**2) * np.sin(np.pi * x), atol=0.02)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [run.name, "again"]


def test_only_plots_need_matplotlib():
    script = ("import sys; sys.modules['matplotlib'] = None; import kinemesh\n"
              "study = kinemesh.load(sys.argv[1]); print(study); study.runs[0].plot()")
    result = subprocess.run([sys.executable, "-B", "-c", script, STORED], capture_output=True,
                            text=True, cwd=Path(kinemesh.__file__).parents[1])
    assert "L2 error" in result.stdout and "ImportError: plot() needs matplotlib" in result.stderr
