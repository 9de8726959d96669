"""From keywords to a case, and its run."""

import difflib
import json
import os
from collections.abc import Generator, Mapping, Sequence
from typing import Any

import numpy as np

from . import _native
from ._errors import InputError, fault, tell
from ._mesh import Mesh
from ._results import LinearSystem, Study
from ._solution import Solution
from ._values import Path, plain, telling

# A mesh, its file, or the keys of `[mesh]`.
AnyMesh = Mesh | Path | Mapping[str, object]

# The table of each key that is a keyword of its own.
HOMES = {key: table for table in ("equation", "solve") for key in _native.table_keys(table)}

# How like a known keyword, from 0 to 1, an unknown one must be to pass for its misspelling.
LIKENESS = 0.8


def solve(mesh: AnyMesh, *, threads: int | None = None, **keys: Any) -> Solution:
    """Solves c ∂u/∂t + div(b u − Λ∇u) + r u = f + div F. With `time`, gives the last step.

    Other threads run meanwhile, and Ctrl-C stops it. Each reason to doubt the result is a `PolyfluxWarning`.

    Args:
        mesh: A `Mesh`, the path of a mesh file, or a dict with the keys of `[mesh]`.
        threads: By default, one for each core. The result has the same bits with any number.
        keys: Those of `[equation]` and `[solve]` in a case file, such as `diffusion`, `source` and `scheme`.
            Each other table is a dict: `boundary`, `region`, `interface`, `point`, `time`, `adapt`, `output`,
            `parameters` and `table`. Data are numbers, formulas, NumPy arrays with a row for each cell, or
            functions of arrays whose parameters are named among x, y, z, t and u.

    Raises:
        InputError: The case is faulty.
        SolveError: The computation failed.
    """
    run = _run(mesh, keys, threads)
    return Solution(telling(run, run.solve), _mesh_in(mesh))


def steps(mesh: AnyMesh, *, threads: int | None = None, **keys: Any) -> Generator[Solution, None, None]:
    """The initial state and each time step, computed as they are asked for. The keywords are those of `solve`.

    A run that is left early keeps its history and its series so far.
    """
    return _steps(_run(mesh, keys, threads), _mesh_in(mesh))


def assemble(mesh: AnyMesh, *, threads: int | None = None, **keys: Any) -> LinearSystem:
    """The linear system of a steady, linear problem. The keywords are those of `solve`."""
    run = _run(mesh, keys, threads)
    data, indices, indptr, right_side, coordinates = telling(run, run.assemble)
    points = coordinates.reshape(len(right_side), len(coordinates) // max(1, len(right_side)))
    return LinearSystem(data, indices, indptr, right_side, points)


def study(mesh: AnyMesh | Sequence[Mesh | Path], *, threads: int | None = None, **keys: Any) -> Study:
    """Solves on ever finer meshes, with the keys of `[study]` in the dict `study`.

    Give a list of meshes; or one mesh and `study={"refinements": 3}`; or a generated one and `study={"n": [8, 16]}`.
    The other keywords are those of `solve`.
    """
    table = keys.get("study") or {}
    if isinstance(mesh, Sequence) and not isinstance(mesh, str):
        return _study(_run({}, {**keys, "study": {**table, "files": list(mesh)}}, threads))
    recipe = mesh._recipe if isinstance(mesh, Mesh) and "n" in table else None
    return _study(_run(recipe or mesh, keys, threads))


def solve_case(
    path: Path, overrides: Mapping[str, object] | None = None, *, output: Path | None = None, threads: int | None = None
) -> Solution:
    """Solves a case file as `polyflux solve` does, and writes its outputs.

    Args:
        path: The case file.
        overrides: By dotted key, as with `--set`: `{"parameters.k": 2, "output.vtu": False}`.
        output: The folder for the outputs, in place of that of the case.
        threads: By default, one for each core.
    """
    run = _run_of_file(path, overrides, output, threads)
    return Solution(telling(run, run.solve), None)


def steps_case(
    path: Path, overrides: Mapping[str, object] | None = None, *, output: Path | None = None, threads: int | None = None
) -> Generator[Solution, None, None]:
    """The `steps` of a case file. The arguments are those of `solve_case`."""
    return _steps(_run_of_file(path, overrides, output, threads), None)


def study_case(
    path: Path, overrides: Mapping[str, object] | None = None, *, output: Path | None = None, threads: int | None = None
) -> Study:
    """The `study` of a case file. The arguments are those of `solve_case`."""
    return _study(_run_of_file(path, overrides, output, threads))


def _study(run: _native.Run) -> Study:
    figures, text = telling(run, run.study)
    result = Study(json.loads(figures), text)
    if reason := result.summary.get("stopped"):
        tell([("tolerance_missed", f"the study stopped short: {reason}")])
    return result


def _steps(run: _native.Run, mesh: Mesh | None) -> Generator[Solution, None, None]:
    told: set[tuple[str | None, str]] = set()

    def tell_new(remarks: Sequence[tuple[str | None, str]]) -> None:
        new = [remark for remark in remarks if remark not in told]
        told.update(new)
        tell(new)

    under_way = run.steps()
    try:
        is_last = False
        while not is_last:
            solution, is_last = under_way.wait()
            tell_new(run.remarks())
            # The run gives the driver's warnings only at its end, which the caller may never reach.
            kinds = {kind for kind, _ in told}
            tell_new([warning for warning in solution.warnings() if warning[0] not in kinds])
            yield Solution(solution, mesh)
            under_way.resume()
    finally:
        under_way.stop()
        tell_new(run.remarks())


def _mesh_in(mesh: AnyMesh) -> Mesh | None:
    given = mesh.get("file") if isinstance(mesh, Mapping) else mesh
    return given if isinstance(given, Mesh) else None


def _run(mesh: AnyMesh, keys: Mapping[str, Any], threads: int | None) -> _native.Run:
    if not isinstance(mesh, Mesh | Mapping | str | os.PathLike):
        raise InputError(
            f"mesh: expected a Mesh, a path or a dict, found {type(mesh).__name__}",
            "mesh",
            help="convert other meshes with Mesh.from_meshio or Mesh.from_pyvista",
        )
    case: dict[str, Any] = {"mesh": mesh if isinstance(mesh, Mapping) else {"file": mesh}}
    for key, value in keys.items():
        if key in HOMES.values() and isinstance(value, Mapping):
            table, entries = key, value
        # A misspelt keyword goes to the table that can name the right one.
        elif near := difflib.get_close_matches(key, HOMES, 1, LIKENESS):
            table, entries = HOMES[near[0]], {key: value}
        else:
            case[key] = value
            continue
        own = case.setdefault(table, {})
        if twice := own.keys() & entries.keys():
            raise fault(f"{table}.{min(twice)}", "this is given twice")
        own.update(entries)
    tree = plain(case)
    if (given := _mesh_in(mesh)) and isinstance(tree, dict):
        regions = tree.get("region")
        for section in [tree.get("equation"), *(regions.values() if isinstance(regions, dict) else [])]:
            _unpack_constants(section, given)
    return _native.Run(tree, None, _threads(threads))


def _unpack_constants(section: object, mesh: Mesh) -> None:
    """Makes a list of an array that is one vector or tensor, as `np.eye(2)` is, unless it could be by cell."""
    d = mesh.dimension
    if isinstance(section, dict) and mesh.cell_count != d:
        for key in ("diffusion", "velocity", "flux_source"):
            if isinstance(array := section.get(key), np.ndarray) and array.shape in ((d,), (d, d)):
                section[key] = array.tolist()


def _run_of_file(
    path: Path, overrides: Mapping[str, object] | None, output: Path | None, threads: int | None
) -> _native.Run:
    options = [f"{key}={_toml(plain(value, key), key)}" for key, value in (overrides or {}).items()]
    return _native.Run((os.fspath(path), options), output, _threads(threads))


def _toml(value: object, key: str) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(name, key)} = {_toml(item, key)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_toml(item, key) for item in value) + "]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    raise fault(key, "a case file takes numbers, texts, lists and dicts; give arrays and functions to `solve`")


def _threads(threads: int | None) -> int:
    """0 leaves the choice to the compiled module."""
    if threads is not None and not (isinstance(threads, int | np.integer) and 1 <= threads < 2**16):
        raise fault("threads", f"expected a whole number from 1 to 65535, found {threads!r}")
    return int(threads or 0)
