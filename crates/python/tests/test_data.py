"""Data as arrays and as functions. Each must give what the same formula does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import polyflux as pf

MESH = pf.generate("perturbed", n=6)
HELD = {"default": {"dirichlet": 0}}
IN_TIME = {"end": 1, "steps": 4, "initial": 0}


def values(**keys):
    return pf.solve(MESH, **{"source": 1, "boundary": HELD, **keys}).values


@pytest.mark.parametrize(
    ("function", "formula"),
    [
        ({"source": lambda y, x: x * y**2}, {"source": "x*y^2"}),
        ({"source": lambda *, y, a=2: a * y}, {"source": "2*y"}),
        ({"diffusion": lambda x: 1 + x}, {"diffusion": "1 + x"}),
        ({"diffusion": lambda x: (1 + x, 5)}, {"diffusion": ["1 + x", 5]}),
        ({"diffusion": lambda x, y: [[2, x], [x, 1 + y]]}, {"diffusion": [[2, "x"], ["x", "1 + y"]]}),
        ({"diffusion": lambda u: 1 + 20 * u}, {"diffusion": "1 + 20*u"}),
        ({"velocity": lambda x, y: np.array([y, -x])}, {"velocity": ["y", "-x"]}),
        ({"source": lambda t, x: t * x, "time": IN_TIME}, {"source": "t*x", "time": IN_TIME}),
        ({"boundary": {"default": {"dirichlet": lambda x: x}}}, {"boundary": {"default": {"dirichlet": "x"}}}),
        (
            {"boundary": {"a": {"where": lambda x: x < 1e-9, "flux": 1}, **HELD}},
            {"boundary": {"xmin": {"flux": 1}, **HELD}},
        ),
        (
            {"point": {"p": {"at": [0.5, 0.5], "source": lambda t: 1 + t}}, "time": IN_TIME},
            {"point": {"p": {"at": [0.5, 0.5], "source": "1 + t"}}, "time": IN_TIME},
        ),
    ],
)
def test_a_function_is_its_formula(function, formula):
    assert_allclose(values(**function), values(**formula), rtol=1e-7)


def test_arrays_of_any_layout():
    n = MESH.cell_count
    tensor = np.array([[2.0, 0.5], [0.5, 1.0]])
    expected = values(diffusion=tensor.tolist())
    tensors = np.tile(tensor, (n, 1, 1))
    for given in (tensor, tensors, np.asfortranarray(tensors), tensors.astype(np.float32), tensors.reshape(n, 4)):
        assert_allclose(values(diffusion=given), expected, rtol=1e-9)
    diagonals = np.array([np.arange(1, n + 1), np.ones(n, int)])
    assert_array_equal(values(diffusion=diagonals.T), values(diffusion=diagonals.T.astype(float, order="C")))


def test_a_mask_and_a_function_choose_the_same_region():
    mask = MESH.centroids[:, 0] < 0.5
    expected = values(diffusion=np.where(mask, 3, 1))
    for where in (mask, lambda x: x < 0.5):
        assert_allclose(values(diffusion=1, region={"a": {"where": where, "diffusion": 3}}), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"source": np.ones(35)}, "equation.source.*36 cells"),
        ({"source": np.ones((6, 6))}, "36 cells"),
        ({"diffusion": np.ones((2, 36))}, "36 cells"),
        ({"source": np.ones(36, complex)}, "real numbers"),
        ({"source": np.ma.masked_less(np.arange(36.0), 1)}, "finite"),
        ({"diffusion": [np.ones(36)] * 2}, "one array"),
        ({"source": lambda x: [1 + a for a in x]}, "as an array"),
        ({"source": {1, 2}}, "found set"),
        ({"source": lambda p: p[:, 0]}, "takes `p`"),
        ({"source": lambda x: x[0]}, "depends on the other points"),
        ({"source": lambda x: x / x.max()}, "depends on the other points"),
        ({"source": lambda x, t=1: x}, "has a default"),
        ({"source": lambda z: z}, "`z`, but the mesh is 2D"),
        ({"source": lambda x: None}, "real numbers"),
        ({"source": lambda x: [x, x]}, "shape"),
        ({"source": lambda x: np.log(x - 0.5)}, "not a finite number"),
        ({"velocity": lambda x, y: np.column_stack([y, -x])}, "last axis"),
        ({"boundary": {"default": {"dirichlet": lambda u: u}}}, "cannot depend on the solution"),
        ({"total_source": lambda x: x, "source": None}, "a total"),
        ({"exact": lambda x: x}, "cannot be differentiated"),
        ({"difusion": 1}, "did you mean `diffusion`"),
        ({"steps": 3}, "time.steps"),
        ({"equation": {"source": 2}}, "twice"),
        ({"threads": 0}, "threads"),
    ],
)
def test_faulty_data_are_refused(keys, words):
    with pytest.raises(pf.InputError, match=words):
        values(**keys)


def test_the_exception_of_a_function_is_raised_as_it_is():
    def source(x, t):
        return 1 / int(t < 0.6) + 0 * x

    with pytest.raises(ZeroDivisionError):
        values(source=source, time=IN_TIME)


def test_threads_do_not_change_a_bit():
    mesh = pf.generate("cartesian", n=40)
    one, three = (pf.solve(mesh, source=lambda x, y: x * y, boundary=HELD, threads=n).values for n in (1, 3))
    assert_array_equal(one, three)
