"""Files, pictures and the manual."""

import inspect
import re
from pathlib import Path

import lobatto as lb
import numpy as np
import pytest
from pytest import approx

ROOT = Path(__file__).resolve().parents[3]


def test_a_checkpoint_returns_its_field(folder, square):
    lb.save_checkpoint("u.h5", lb.interpolate(lb.Space(square, 3), ["x^3", "y"]), "a note")
    field, text = lb.load_checkpoint(folder / "u.h5", comm="self")
    assert field([0.5, 0.2]) == approx([0.125, 0.2]) and text == "a note"
    assert lb.read_mesh("u.h5").global_cell_count == 18


def test_a_part_from_a_file_balances_its_load(folder):
    mesh = lb.read_mesh(ROOT / "examples/bracket/bracket.msh")
    conditions = [lb.Boundary("bolts", value=0), lb.Boundary("bore", force=(0, 0, -1000))]
    body = lb.Elasticity(young=70e9, poisson=0.33, boundaries=conditions)
    problem = lb.make_problem(body, mesh)
    u = lb.solve(problem, lb.Space(mesh, 1)).field
    assert lb.reaction("bolts", 2)(problem, u) == approx(1000)
    lb.write_vtk("u", u, point_data=lb.stress_data(body, problem, mesh), cell_data={"mine": mesh.cell_centres[:, 0]})
    assert all(f'"{name}"' in Path("u.pvtu").read_text() for name in ("von_mises", "mine"))


def test_a_case_runs_with_its_settings(folder):
    case = Path(f"case{lb.rank()}.toml")
    case.write_text('[mesh]\ngenerate = "box"\nshape = "line"\ndivisions = 2\n[physics]\ntype = "scalar"\n')
    settings = {"physics.source": np.float64(2), "boundary": [{"on": "*", "value": 0}], "adapt.tolerance": 1e-8}
    results = lb.run("case0.toml", set=settings, output="out")
    assert results["status"] == "converged" and results["steps"][-1]["energy"] == approx(1 / 3)
    assert lb.load_checkpoint("out/checkpoint.h5").field(0.5) == approx(0.25)
    with pytest.raises(lb.InputError, match="tolerance"):
        lb.run("case0.toml", set=settings | {"adapt.tolerence": 1})


def test_pictures_show_the_whole_mesh(square, poisson):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    colours = lb.plot(lb.interpolate(lb.Space(square, 2), "x + y"), cells=True).collections[0].get_array()
    assert (colours.min(), colours.max()) == approx((0, 2))
    degrees = lb.plot_degrees(lb.Space(square, lambda x: 3 if x[0] < 1 / 3 else 2)).collections[0].get_array()
    assert sorted(degrees) == [2] * 12 + [3] * 6
    result = lb.adapt(poisson, lb.Space(square, 1), tolerance=1e-2)
    assert list(lb.plot_convergence(result).lines[0].get_xdata()) == [step.dofs for step in result.steps]
    assert np.nanmax(lb.plot(lb.interpolate(lb.Space(lb.box_mesh("line", 2), 2), "x")).lines[0].get_ydata()) == approx(
        1
    )
    pyplot.close("all")


def test_the_manual_runs(folder):
    pytest.importorskip("matplotlib")
    pytest.importorskip("scipy")
    names = {}
    for page in ("README.md", "docs/python.md"):
        for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), flags=re.DOTALL):
            exec(block, names)
    assert names["result"].status == "converged" and Path("study.png").exists()
    assert names["sag"](names["bending"], names["result"].solution) == approx(-4, rel=0.01)  # F L^3 / (3 E I)


def test_every_public_function_and_class_has_a_docstring():
    members = [getattr(lb, name) for name in lb.__all__]
    assert [m for m in members if (inspect.isfunction(m) or inspect.isclass(m)) and not m.__doc__] == []
