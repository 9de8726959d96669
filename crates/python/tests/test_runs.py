"""Steps, studies, systems, errors, threads and the command."""

import doctest
import json
import os
import pickle
import re
import runpy
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import spsolve

import polyflux as pf

SQUARE = pf.generate("cartesian", n=8)
HELD = {"default": {"dirichlet": 0}}
HEATED = {"source": 2, "boundary": {"default": {"flux": 0}}, "time": {"end": 1, "steps": 4, "initial": 1}}
CASE = "[parameters]\nk = 3\n[mesh]\ngenerator = 'kershaw'\nn = 8\n[equation]\ndiffusion = 'k'\nexact = '1 + 2*x'\n"


def command(*arguments):
    program = Path(sys.executable).with_name("polyflux")
    return subprocess.run([program, *arguments], capture_output=True, text=True, check=False)


def test_the_summary_is_that_of_the_command():
    Path("c.toml").write_text(CASE)
    printed = json.loads(command("solve", "c.toml", "--json", "--set", "parameters.k=0.5").stdout)
    summary = pf.solve_case("c.toml", {"parameters.k": 0.5}).summary
    assert summary["boundary_flux"]["xmin"] == pytest.approx(1)
    assert summary | {"seconds": None} == printed | {"seconds": None}


def test_a_gmsh_case_is_solved_and_written(root, tmp_path):
    s = pf.solve_case(root / "examples/cases/heat-sink.toml", output=tmp_path)
    assert abs(s.summary["imbalance"]) < 1e-8 * s.summary["throughput"]
    assert s.summary["outputs"] and all(tmp_path in Path(path).parents for path in s.summary["outputs"])
    assert s._repr_png_().startswith(b"\x89PNG") and s.mesh._repr_png_().startswith(b"\x89PNG")


def test_errors_are_those_of_the_command():
    Path("c.toml").write_text(CASE.replace("diffusion", "difusion"))
    run = command("solve", "c.toml")
    with pytest.raises(ValueError) as caught:
        pf.solve_case("c.toml")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (type(error), error.key, error.line, run.returncode) == (pf.InputError, "equation.difusion", 7, 2)
    assert error.message.removeprefix("c.toml:7: ") in run.stderr
    with pytest.raises(pf.SolveError, match="iteration"):
        pf.solve(pf.generate("cartesian", n=60), source=1, boundary=HELD, solver="amg", max_iterations=1)


def test_a_warning_points_at_the_caller():
    with pytest.warns(pf.PolyfluxWarning) as caught:
        s = pf.solve(SQUARE, source="1 + t", boundary=HELD)
    assert [{"kind": w.message.kind, "message": str(w.message)} for w in caught] == s.summary["warnings"]
    assert caught[0].filename == __file__


def test_steps_come_one_by_one():
    all_steps = list(pf.steps(SQUARE, **HEATED))
    assert [step.time for step in all_steps] == [0, 0.25, 0.5, 0.75, 1]
    for number, step in enumerate(all_steps):
        assert_allclose(step.values, 1 + 2 * step.time)
        assert step.summary["steps"] == number
    assert_array_equal(all_steps[-1].values, pf.solve(SQUARE, **HEATED).values)


def test_a_run_that_is_left_keeps_its_history():
    run = pf.steps(SQUARE, **HEATED, output={"history": "h.csv"})
    assert [next(run).time for _ in range(3)] == [0, 0.25, 0.5]
    run.close()
    assert np.genfromtxt("h.csv", delimiter=",", names=True)["mean"].tolist() == pytest.approx([1, 1.5, 2])


def test_a_run_that_is_under_way_at_exit_keeps_its_history():
    script = f"""
import polyflux as pf
run = pf.steps(pf.generate("cartesian", n=2), **{HEATED}, reaction=lambda x: 0 * x, output={{"history": "h.csv"}})
next(run), next(run), next(run)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert len(np.genfromtxt("h.csv", delimiter=",", names=True)) == 3


def test_scipy_solves_the_same_system():
    system = pf.assemble(SQUARE, source="x", boundary=HELD)
    assert_allclose(system.points, SQUARE.centroids)
    assert_allclose(spsolve(system.matrix, system.right_side), pf.solve(SQUARE, source="x", boundary=HELD).values)


def test_studies_agree_however_the_meshes_are_given():
    def numbers(study):
        return re.findall(r"\d\.\d+e-\d+", str(study))

    exact = "sin(pi*x) * exp(y)"
    by_list = pf.study([SQUARE, SQUARE.refined()], exact=exact)
    assert numbers(by_list)
    for table in ({"n": [8, 16]}, {"refinements": 1}):
        assert numbers(pf.study(SQUARE, exact=exact, study=table))[:2] == numbers(by_list)[:2]


def test_adaptivity_gives_its_last_mesh_and_its_indicators():
    s = pf.solve(pf.generate("l-shape", n=2), source=1, boundary=HELD, adapt={"tolerance": 0.2})
    assert len(s.values) == len(s.indicators) == s.mesh.cell_count > 12


def test_a_contact_keeps_the_faces_of_the_mesh():
    sides = {"xmin": {"dirichlet": 1}, "xmax": {"dirichlet": 0}, "default": {"flux": 0}}
    s = pf.solve(SQUARE, boundary=sides, interface={"i": {"where": lambda x: abs(x - 0.5) < 1e-9, "resistance": 1}})
    assert_allclose(s.face_fluxes, 0.5 * SQUARE.face_measures * SQUARE.face_normals[:, 0], atol=1e-9)
    x = SQUARE.points[:, 0]
    assert_allclose(s.point_values, 0.75 - x / 2 - np.sign(x - 0.5) / 4, atol=1e-9)


def test_four_dimensions():
    s = pf.solve({"generator": "cartesian", "n": [2] * 4}, boundary={"default": {"dirichlet": lambda x4: x4}})
    assert_allclose(s.gradients, np.tile([0, 0, 0, 1], (16, 1)), atol=1e-9)


def test_ctrl_c_from_another_thread_stops_an_endless_run():
    """That thread can run only if the solve releases the interpreter."""

    def interrupt():
        while not Path("u_0002.vtu").exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    endless = {**HEATED, "time": {"end": 1, "steps": 10**7, "initial": 1}}
    with pytest.raises(KeyboardInterrupt):
        pf.solve(SQUARE, **endless, output={"vtu": "u.pvd", "history": "h.csv"})
    assert len(np.genfromtxt("h.csv", delimiter=",", names=True)) == len(list(Path().glob("u_*.vtu")))
    assert_allclose(pf.solve(SQUARE, **HEATED).values, 3)


def test_the_manual_and_the_docstring_run(root):
    text = "".join((root / page).read_text(encoding="utf-8") for page in ("README.md", "docs/python.md"))
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert len(blocks) > 5
    Path("manual.py").write_text("".join(blocks), encoding="utf-8")
    runpy.run_path("manual.py")
    assert doctest.testmod(pf) == (0, 3)
