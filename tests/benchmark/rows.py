"""The comparisons. Each gives rows of the table."""

from collections.abc import Callable
from functools import partial

from accuracy import HEAT_SINK, SQUARE, to_accuracy
from programs import Failed, Programs, has_failed
from table import SMOOTH, SMOOTH_3D, Row, Rows, against, summary

# Gmsh's shapes and sizes for a million triangles, and for 500,000 tetrahedra.
GMSH = {"triangles": ("square", 1 / 658), "tetrahedra": ("cube", 1 / 48)}

# On more warped hexahedra a side, HMM needs over 3 GiB.
LARGEST_FOR_HMM = 48

# A Gaussian of width 0.05 that goes once round a circle. `peers.py` has the same.
MOVING = "formula:exp(-((x - 0.5 - 0.25*cos(2*pi*t))^2 + (y - 0.5 - 0.25*sin(2*pi*t))^2) / 0.005)"

# Scheme and mesh, by a short name.
SYSTEMS = {
    "tpfa-2d": ("TPFA, 1000²", "tpfa", "squares:1000"),
    "tpfa-3d": ("TPFA, 100³", "tpfa", "cubes:100"),
    "p1": ("P1, 1M triangles", "p1", "triangles"),
    "ddfv": ("DDFV, 1M triangles", "ddfv", "triangles"),
    "hmm": ("HMM, 500k tetrahedra", "hmm", "tetrahedra"),
}
LINEAR_SCHEMES = SYSTEMS | {
    "mpfa": ("MPFA, 1M triangles", "mpfa", "triangles"),
    "gradient": ("gradient scheme, 1000²", "gradient", "squares:1000"),
    "vag": ("VAG, 500k tetrahedra", "vag", "tetrahedra"),
}

# Scheme, mesh and problem.
HARD = {
    "spe10": ("SPE10 layer 85 refined 8 times, TPFA", "tpfa", "spe10:8", "permeability"),
    "jumps": ("inclusions of 1e8, TPFA, 1000²", "tpfa", "squares:1000", "inclusions:1e8"),
    "kershaw": ("Kershaw, DDFV, 400²", "ddfv", "kershaw:400", "unit"),
    "flat": ("flat triangles, DDFV, n = 6", "ddfv", "flat:6", "unit"),
    "anisotropy": ("1000:1 at 40°, DDFV, 400²", "ddfv", "squares:400", "anisotropy"),
    "neumann": ("pure Neumann, TPFA, 1000²", "tpfa", "squares:1000", "neumann"),
}


def locate(programs: Programs, mesh: str) -> str:
    return f"file:{programs.gmsh(*GMSH[mesh])}" if mesh in GMSH else mesh


def is_solid(mesh: str) -> bool:
    return mesh.startswith(("cubes", "tetrahedra"))


def linear(title: str, scheme: str, mesh: str, programs: Programs) -> Rows:
    """On a Gmsh mesh both get the system renumbered, and then Polyflux gets it as it came."""
    located = locate(programs, mesh)
    given = programs.system(scheme, located)
    system = given if located == mesh else programs.renumbered(given)
    ours, hypre, serial, *scattered = programs.medians(
        programs.polyflux("linear", system),
        programs.hypre(system, (0.25, 0.5) if is_solid(mesh) else (0.25,)),
        programs.polyflux("linear", system, threads=1),
        *([programs.polyflux("linear", given)] if given != system else []),
    )
    if has_failed(hypre):
        raise Failed("hypre did not converge")
    if ours["bits"] != serial["bits"]:
        raise Failed("the solution depends on the number of threads")
    yield against(f"Linear solve against hypre: {title}", ours, hypre, 0.5)
    for result in scattered:
        yield against("… from Gmsh's numbering, while hypre keeps the good one", result, hypre, 0.75)
    yield against("… against one thread, same bits", ours, serial, 1 / 1.5)


def squares(programs: Programs) -> Rows:
    case = ("whole", "tpfa", "squares:1000", "unit", "auto")
    ours, scipy, serial = programs.medians(
        programs.polyflux(*case), programs.peer("scipy", 1000), programs.polyflux(*case, threads=1)
    )
    if ours["bits"] != serial["bits"]:
        raise Failed("the solution depends on the number of threads")
    yield against("Whole problem, 1000², against SciPy with pyamg", ours, scipy, 1 / 2)
    yield against("… on one thread, as SciPy is", serial, scipy, None)
    yield against("… against one thread, same bits", ours, serial, 1 / 1.5)


def fipy(programs: Programs) -> Rows:
    ours, peer = programs.medians(
        programs.polyflux("whole", "tpfa", "squares:1000", "unit", "auto"), programs.fipy(1000)
    )
    yield against("Whole problem, 1000², against FiPy with hypre", ours, peer, 1 / 5)
    yield Row("… memory", f"{ours['memory']:.0f} MiB", "300 MiB", ours["memory"] / 300, 1)


def warped(side: int, programs: Programs) -> Rows:
    meshes = f"warped:{side}", f"cubes:{side}"
    ours, cubes = programs.medians(
        *(programs.polyflux("errors", "auto", m, SMOOTH_3D, "auto") for m in meshes)
    )
    work = f"`auto` on {side}³ warped hexahedra, against as many cubes"
    yield Row(work, summary(ours), summary(cubes), ours["seconds"] / cubes["seconds"], 4)
    more, less = ours["memory"], cubes["memory"]
    yield Row("… memory", f"{more:.0f} MiB", f"{less:.0f} MiB", more / less, 4)
    if side > LARGEST_FOR_HMM:
        return
    hmm = programs.polyflux("errors", "hmm", meshes[0], SMOOTH_3D, "auto")()
    yield Row("… `l2`, against HMM's", f"{ours['l2']:.2e}", f"{hmm['l2']:.2e}", ours["l2"] / hmm["l2"], 2)


def steps(programs: Programs) -> Rows:
    """The peers take the source at the cells' centres, which moves the maximum by (h/σ)²/12 at most."""
    side, count, agreement = 400, 200, 2.1e-4
    case = ("steps", "tpfa", f"squares:{side}", MOVING, count)
    ours, scipy, serial = programs.medians(
        programs.polyflux(*case),
        programs.peer("scipy-steps", side, count),
        programs.polyflux(*case, threads=1),
    )
    if ours["bits"] != serial["bits"]:
        raise Failed("the solution depends on the number of threads")
    work = f"{count} steps on {side}² with a moving source, against SciPy's `splu`"
    yield against(work, ours, scipy, 1 / 3, agreement)
    yield against("… on one thread, as SciPy is", serial, scipy, None, agreement)
    yield against(
        "… against FiPy with hypre", ours, programs.fipy(side, count, "fipy-steps")(), None, agreement
    )


def convection(peclet: float, programs: Programs) -> Rows:
    """Polyflux meets itself at its default tolerance, and FiPy at the common one."""
    case = ("whole", "tpfa", "squares:1000")
    rotation = f"rotation:{peclet}"
    flowing, still, ours, peer = programs.medians(
        programs.polyflux(*case, rotation, "default"),
        programs.polyflux(*case, "unit", "default"),
        programs.polyflux(*case, rotation, "auto"),
        programs.fipy(1000, peclet),
    )
    yield Row(
        f"Rotating flow at cell Péclet number {peclet:g}, 1000², against diffusion alone",
        summary(flowing),
        summary(still),
        flowing["seconds"] / still["seconds"],
        4,
    )
    yield against("… against FiPy with hypre", ours, peer, 1)


def nonlinear(programs: Programs) -> Rows:
    """With this slope, Λ doubles between the boundary and the middle."""
    slope = 20
    case = ("whole", "tpfa", "squares:1000")
    varying, constant, ours, peer = programs.medians(
        programs.polyflux(*case, f"nonlinear:{slope}", "default"),
        programs.polyflux(*case, "unit", "default"),
        programs.polyflux(*case, f"nonlinear:{slope}", "auto"),
        programs.fipy(1000, slope, "fipy-nonlinear"),
    )
    yield Row(
        f"Λ = 1 + {slope}u, 1000², against the linear problem",
        f"{summary(varying)}, {varying['nonlinear_iterations']:.0f} Newton steps",
        summary(constant),
        varying["seconds"] / constant["seconds"],
        5,
    )
    yield against("… against FiPy with hypre", ours, peer, 1)


def triangles(programs: Programs) -> Rows:
    mesh = programs.gmsh(*GMSH["triangles"])
    case = ("whole", "p1", f"file:{mesh}", "unit", "auto")
    ours, peer, serial = programs.medians(
        programs.polyflux(*case), programs.peer("skfem", mesh), programs.polyflux(*case, threads=1)
    )
    yield against("Whole problem, P1, 1M triangles, against scikit-fem with pyamg", ours, peer, 1 / 5)
    yield against("… on one thread, as scikit-fem is", serial, peer, None)


def package(programs: Programs) -> Rows:
    mesh = programs.gmsh(*GMSH["triangles"])
    python, rust = programs.medians(
        programs.peer("package", mesh), programs.polyflux("whole", "auto", f"file:{mesh}", "unit", "default")
    )
    yield against("1M triangles from NumPy arrays, against the same from Rust", python, rust, 1.15)


def assembly(title: str, scheme: str, mesh: str, programs: Programs) -> Rows:
    """Release 0.1 has no VAG, and took HMM for the same problems."""
    case = (locate(programs, mesh), SMOOTH_3D if is_solid(mesh) else SMOOTH, "auto")
    ours, released = programs.medians(
        programs.polyflux("whole", scheme, *case),
        programs.released_polyflux("whole", scheme.replace("vag", "hmm"), *case),
    )
    yield Row(
        f"Mesh + discretization against the solve of release 0.1: {title}",
        f"{ours['mesh']:.2f} + {ours['discretize']:.2f} s",
        f"{released['solve']:.2f} s",
        (ours["mesh"] + ours["discretize"]) / released["solve"],
        1,
    )


def product(title: str, scheme: str, mesh: str, programs: Programs) -> Rows:
    (ours,) = programs.medians(programs.polyflux("product", programs.system(scheme, locate(programs, mesh))))
    stream = f"{1e3 * ours['stream']:.1f} ms at {ours['bytes'] / ours['stream'] / 1e9:.0f} GB/s"
    ratio = ours["seconds"] / ours["stream"]
    yield Row(
        f"One product against memory bandwidth: {title}",
        f"{1e3 * ours['seconds']:.1f} ms",
        stream,
        ratio,
        1.3,
    )


def scaling(title: str, scheme: str, meshes: tuple[str, str], programs: Programs) -> Rows:
    small, large = programs.medians(
        *(programs.polyflux("whole", scheme, mesh, "unit", "auto") for mesh in meshes)
    )
    for work, key, unit, factor in (
        (f"10M cells against 1M, {title}: time for each unknown", "seconds", "ns", 1e9),
        ("… memory for each unknown", "memory", "B", 2**20),
    ):
        more, less = (factor * result[key] / result["unknowns"] for result in (large, small))
        yield Row(work, f"{more:.0f} {unit}", f"{less:.0f} {unit}", more / less, 1.3)
    more, less = large["iterations"], small["iterations"]
    yield Row("… iterations, at most 5 more", f"{more:.0f}", f"{less:.0f}", more / less, (less + 5) / less)


def hard(title: str, scheme: str, mesh: str, problem: str, programs: Programs) -> Rows:
    if problem == "permeability":
        if programs.spe10 is None:
            raise Failed("give the permeabilities with --spe10")
        problem += f":{programs.spe10.resolve()}"

    system = programs.system(scheme, mesh, problem)
    ours, hypre = programs.medians(
        programs.polyflux("linear", system), programs.hypre(system, (0.25, 0.5, 0.7))
    )
    verdict = ", which did not converge" if has_failed(hypre) else ""
    yield against(f"Linear solve against hypre{verdict}: {title}", ours, hypre, 1)
    amg = programs.polyflux("whole", scheme, mesh, problem, "amg")()
    count = amg["iterations"]
    yield Row(
        "… iterations, if multigrid is asked for",
        f"{count:.0f}, in {amg['solve']:.2f} s",
        "60",
        count / 60,
        1,
    )
    auto, direct = programs.medians(
        *(programs.polyflux("whole", scheme, mesh, problem, solver) for solver in ("auto", "direct"))
    )
    yield Row(
        "… `auto` against the better of our two solvers",
        f"{auto['solve']:.2f} s",
        f"direct {direct['solve']:.2f} s; amg {amg['solve']:.2f} s",
        auto["solve"] / min(direct["solve"], amg["solve"]),
        1.5,
    )


COMPARISONS: dict[str, Callable[[Programs], Rows]] = {
    **{f"linear/{name}": partial(linear, *case) for name, case in SYSTEMS.items()},
    "accuracy/heat-sink-coarse": partial(to_accuracy, HEAT_SINK, ("p2", "hho1", "hho2"), 0.15),
    "accuracy/heat-sink-fine": partial(to_accuracy, HEAT_SINK, ("p2", "hho1", "hho2"), 0.02),
    "accuracy/smooth": partial(to_accuracy, SQUARE, ("hho2", "p2", "hho1"), 1e-4),
    **{f"warped/{side}": partial(warped, side) for side in (48, 100)},
    "steps": steps,
    "whole/scipy": squares,
    "whole/fipy": fipy,
    "whole/skfem": triangles,
    "python": package,
    **{f"convection/{peclet:g}": partial(convection, peclet) for peclet in (0.1, 10, 1000)},
    "nonlinear": nonlinear,
    **{f"assembly/{name}": partial(assembly, *case) for name, case in LINEAR_SCHEMES.items()},
    **{f"product/{name}": partial(product, *case) for name, case in SYSTEMS.items()},
    "scaling/tpfa": partial(scaling, "TPFA on squares", "tpfa", ("squares:1000", "squares:3163")),
    "scaling/ddfv": partial(scaling, "DDFV on acute triangles", "ddfv", ("acute:267", "acute:845")),
    **{f"hard/{name}": partial(hard, *case) for name, case in HARD.items()},
}
