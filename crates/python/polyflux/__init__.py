"""Finite volume schemes for diffusion and convection on almost any mesh.

    c ∂u/∂t + div(b u − Λ∇u) + r u = f + div F

The keywords are those of a case file:

>>> import polyflux as pf
>>> s = pf.solve(pf.generate("kershaw", n=8), diffusion=3, exact="1 + 2*x")
>>> round(s.boundary_flux["xmin"], 9)
6.0
"""

from ._errors import InputError, PolyfluxError, PolyfluxWarning, SolveError
from ._mesh import Mesh, generate, read_mesh
from ._native import VERSION as _VERSION
from ._results import LinearSystem, Study
from ._solution import Solution
from ._solve import assemble, solve, solve_case, steps, steps_case, study, study_case

__version__: str = _VERSION

__all__ = [
    "InputError",
    "LinearSystem",
    "Mesh",
    "PolyfluxError",
    "PolyfluxWarning",
    "Solution",
    "SolveError",
    "Study",
    "assemble",
    "generate",
    "read_mesh",
    "solve",
    "solve_case",
    "steps",
    "steps_case",
    "study",
    "study_case",
]
