"""Solves one whole problem with a Python peer, and prints one JSON line.

Times run from the arrays of the mesh to the solution, and leave out imports.
"""

import json
import os
import resource
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from scipy.sparse.csgraph import reverse_cuthill_mckee

from files import read_mesh

TOLERANCE = 1e-8
MOST_SWEEPS = 100

Result = dict[str, float]


def peak_mebibytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def multigrid() -> Callable[[Any, Any], tuple[Any, int]]:
    """Conjugate gradients with pyamg's Ruge-Stüben multigrid: the solution and the iterations."""
    import pyamg

    def solve(matrix: Any, load: Any) -> tuple[Any, int]:
        norms: list[float] = []
        hierarchy = pyamg.ruge_stuben_solver(matrix)
        solution = hierarchy.solve(load, tol=TOLERANCE, accel="cg", residuals=norms)
        if norms[-1] > TOLERANCE * norms[0]:
            raise RuntimeError("pyamg did not converge")
        return solution, len(norms) - 1

    return solve


def laplacian(n: int) -> Any:
    """The two-point matrix on n × n squares with Dirichlet conditions, as Kronecker products."""
    diagonal = np.full(n, 2.0)
    diagonal[[0, -1]] = 3.0
    line = scipy.sparse.diags([-np.ones(n - 1), diagonal, -np.ones(n - 1)], [-1, 0, 1])
    return scipy.sparse.kronsum(line, line, format="csr")


def moving_source(x: Any, y: Any, t: float) -> Any:
    angle = 2 * np.pi * t
    return np.exp(-((x - 0.5 - 0.25 * np.cos(angle)) ** 2 + (y - 0.5 - 0.25 * np.sin(angle)) ** 2) / 0.005)


def scipy_steps(side: str, count: str) -> Result:
    """Euler steps to the time 1, with SuperLU's ordering for symmetric matrices."""
    n, steps = int(side), int(count)
    start = perf_counter()
    x, y = (axis.ravel() for axis in np.meshgrid(*2 * [(np.arange(n) + 0.5) / n]))
    matrix = (n**2 * laplacian(n) + steps * scipy.sparse.identity(n * n)).tocsc()
    factors = scipy.sparse.linalg.splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    u = np.zeros(n * n)
    for step in range(1, steps + 1):
        u = factors.solve(steps * u + moving_source(x, y, step / steps))
    return {"seconds": perf_counter() - start, "iterations": 0, "max": u.max()}


def fipy_steps(side: str, count: str) -> Result:
    """The same in FiPy, with hypre's BoomerAMG in PETSc's conjugate gradients."""
    os.environ["FIPY_SOLVERS"] = "petsc"
    import fipy
    from fipy.solvers.petsc import HYPREPreconditioner, LinearPCGSolver
    from mpi4py.MPI import COMM_WORLD

    n, steps = int(side), int(count)
    COMM_WORLD.barrier()
    start = perf_counter()
    mesh = fipy.Grid2D(nx=n, ny=n, dx=1 / n, dy=1 / n)
    u, source = fipy.CellVariable(mesh=mesh), fipy.CellVariable(mesh=mesh)
    u.constrain(0.0, mesh.exteriorFaces)
    equation = fipy.TransientTerm() == fipy.DiffusionTerm(1.0) + source
    solver = LinearPCGSolver(tolerance=TOLERANCE, criterion="RHS", precon=HYPREPreconditioner())
    x, y = mesh.cellCenters.value
    for step in range(1, steps + 1):
        source.value = moving_source(x, y, step / steps)
        equation.solve(u, solver=solver, dt=1 / steps)
    return {
        "seconds": perf_counter() - start,
        "iterations": solver.convergence.iterations,
        "max": float(u.max()),
        "memory": COMM_WORLD.allreduce(peak_mebibytes()),
    }


def scipy_squares(side: str) -> Result:
    """The two-point scheme for f = 1."""
    n, solve = int(side), multigrid()
    start = perf_counter()
    matrix = laplacian(n)
    u, iterations = solve(matrix, np.full(n * n, 1 / n**2))
    return {"seconds": perf_counter() - start, "iterations": iterations, "max": u.max()}


def fipy_squares(side: str, peclet: str) -> Result:
    """The same problem in FiPy, with hypre's BoomerAMG in PETSc's conjugate gradients.

    A cell Péclet number above 0 adds a rotating flow with exponential fitting, and takes GMRES.
    """
    os.environ["FIPY_SOLVERS"] = "petsc"
    import fipy
    from fipy.solvers.petsc import HYPREPreconditioner, LinearGMRESSolver, LinearPCGSolver
    from mpi4py.MPI import COMM_WORLD

    n = int(side)
    rate = 2 * float(peclet) * n
    COMM_WORLD.barrier()
    start = perf_counter()
    mesh = fipy.Grid2D(nx=n, ny=n, dx=1 / n, dy=1 / n)
    u = fipy.CellVariable(mesh=mesh)
    u.constrain(0.0, mesh.exteriorFaces)
    terms = -fipy.DiffusionTerm(1.0)
    if rate:
        x, y = mesh.faceCenters.value
        velocity = fipy.FaceVariable(mesh=mesh, rank=1, value=rate * np.array([y - 0.5, 0.5 - x]))
        terms += fipy.ExponentialConvectionTerm(velocity)
    krylov = LinearGMRESSolver if rate else LinearPCGSolver
    solver = krylov(tolerance=TOLERANCE, criterion="RHS", precon=HYPREPreconditioner())
    (terms == 1.0).solve(u, solver=solver)
    return {
        "seconds": perf_counter() - start,
        "iterations": solver.convergence.iterations,
        "max": float(u.max()),
        "memory": COMM_WORLD.allreduce(peak_mebibytes()),
    }


def fipy_nonlinear(side: str, slope: str) -> Result:
    """The same with Λ = 1 + slope u, by the sweeps that FiPy's manual advises."""
    os.environ["FIPY_SOLVERS"] = "petsc"
    import fipy
    from fipy.solvers.petsc import HYPREPreconditioner, LinearPCGSolver
    from mpi4py.MPI import COMM_WORLD

    n = int(side)
    COMM_WORLD.barrier()
    start = perf_counter()
    mesh = fipy.Grid2D(nx=n, ny=n, dx=1 / n, dy=1 / n)
    u = fipy.CellVariable(mesh=mesh)
    u.constrain(0.0, mesh.exteriorFaces)
    equation = -fipy.DiffusionTerm(1.0 + float(slope) * u.faceValue) == 1.0
    solver = LinearPCGSolver(tolerance=TOLERANCE, criterion="RHS", precon=HYPREPreconditioner())
    iterations = 0
    for sweeps in range(MOST_SWEEPS):
        residual = equation.sweep(u, solver=solver)
        iterations += solver.convergence.iterations
        # The load has the norm 1/n. The factor leaves room for the solver's own way to measure.
        if residual <= 2 * TOLERANCE / n:
            break
    else:
        raise RuntimeError("FiPy's sweeps did not converge")
    return {
        "seconds": perf_counter() - start,
        "iterations": iterations,
        "nonlinear_iterations": sweeps,
        "max": float(u.max()),
        "memory": COMM_WORLD.allreduce(peak_mebibytes()),
    }


def skfem_triangles(path: str) -> Result:
    """P1 in scikit-fem, renumbered for pyamg, for f = 1."""
    import skfem
    from skfem.models.poisson import laplace, unit_load

    (points, corners), solve = read_mesh(Path(path)), multigrid()
    start = perf_counter()
    mesh = skfem.MeshTri(points.T.copy(), corners.T.copy())
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    matrix, load, u, free = skfem.condense(
        laplace.assemble(basis), unit_load.assemble(basis), D=basis.get_dofs()
    )
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    u[free[order]], iterations = solve(matrix[order][:, order], load[order])
    seconds = perf_counter() - start
    return {"seconds": seconds, "iterations": iterations, "memory": peak_mebibytes(), "max": u.max()}


def package_triangles(path: str) -> Result:
    """Polyflux's own Python package, for f = 1."""
    import polyflux

    points, corners = read_mesh(Path(path))
    start = perf_counter()
    solution = polyflux.solve(
        polyflux.Mesh(points, corners), source=1, boundary={"default": {"dirichlet": 0}}
    )
    greatest = solution.values.max()
    seconds = perf_counter() - start
    return {"seconds": seconds, "iterations": solution.summary["solver"]["iterations"], "max": greatest}


PEERS: dict[str, Callable[..., Result]] = {
    "scipy": scipy_squares,
    "scipy-steps": scipy_steps,
    "fipy": fipy_squares,
    "fipy-steps": fipy_steps,
    "fipy-nonlinear": fipy_nonlinear,
    "skfem": skfem_triangles,
    "package": package_triangles,
}

if __name__ == "__main__":
    measured = PEERS[sys.argv[1]](*sys.argv[2:])
    if os.environ.get("OMPI_COMM_WORLD_RANK", "0") == "0":
        print(json.dumps({"memory": peak_mebibytes()} | measured))
