//! Domelevo and Omnes (2005): DDFV against P1 and TPFA, on almost arbitrary meshes.

mod contest;
mod equal_cost;
mod non_conforming;
mod triangles;

use std::f64::consts::SQRT_2;

use polyflux_mesh::Dual;
use polyflux_schemes::Ddfv;

use self::contest::{DDFV_FOR_ALL, INCONSISTENT_SCHEME, P1_FOR_DDFV, POOR_SCHEME, SWAPPED_SCHEMES};
use self::non_conforming::{COSINE_ALONE, FLAT_MESHES, PEAK_ALONE};
use super::claim::Expected;
use super::sheet::{Experiment, WRONG_PROBLEM};

pub(super) const SOURCE: &str = "Domelevo and Omnes (2005)";

pub(super) const UNSTRUCTURED: Experiment = Experiment {
    name: "unstructured",
    title: "Unstructured triangles",
    source: SOURCE,
    description: "DDFV converges at order 1 in the gradient and 2 in the values. Sampled at the diamonds' centroids, \
        its gradient error is 8 to 10 times below P1's in the paper, and half the energy error of the two-point \
        scheme. Here that second factor is 1.6 or 2.6, by the mesh. In the true L² norm of the gradient, its lead \
        over either is about 1.7.",
    wrong_inputs: &[WRONG_PROBLEM, SWAPPED_SCHEMES],
    run: triangles::unstructured,
};

pub(super) const EQUAL_COST: Experiment = Experiment {
    name: "equal-cost",
    title: "DDFV and P1 at equal cost",
    source: SOURCE,
    description: "DDFV on one mesh costs about as much as P1 on the next. For that cost the paper finds its sampled \
        gradient 4 to 5 times better, and its values about 4 times worse. Cost is counted here, as the \
        multiplications of conjugate gradients. In the true L² norm, P1 has the better gradient too.",
    wrong_inputs: &[P1_FOR_DDFV, INCONSISTENT_SCHEME],
    run: equal_cost::equal_cost,
};

pub(super) const HOMOTHETIC: Experiment = Experiment {
    name: "homothetic",
    title: "Homothetic refinement",
    source: SOURCE,
    description: "When triangles are cut into similar ones, nearly all diamonds are parallelograms. DDFV's gradient \
        then converges at order 1.5 at their centroids, while that of P1 stays at 1. In the true L² norm both are of \
        order 1.",
    wrong_inputs: &[WRONG_PROBLEM, POOR_SCHEME],
    run: triangles::homothetic,
};

pub(super) const FLAT: Experiment = Experiment {
    name: "flat",
    title: "Flat triangles",
    source: SOURCE,
    description: "The greatest angle θ tends to π as the mesh is refined. TPFA does not converge, and P1's error \
        follows Jamet's bound h / sin θ, which tends to ¼. DDFV converges, at order 0.5 in energy, 1.5 in the sampled \
        gradient, 1 in the gradient's true L² norm and 2 in the values.",
    wrong_inputs: &[WRONG_PROBLEM, DDFV_FOR_ALL],
    run: triangles::flat,
};

pub(super) const CHESSBOARD: Experiment = Experiment {
    name: "chessboard",
    title: "A non-conforming chessboard",
    source: SOURCE,
    description: "Every other square is cut into 2ⁿ × 2ⁿ, so the hanging nodes on an edge grow without bound. The \
        diagonals of each diamond still meet at π/4 or more, and DDFV tends to orders 1 and 2.",
    wrong_inputs: &[WRONG_PROBLEM, FLAT_MESHES],
    run: non_conforming::chessboard,
};

pub(super) const MULTISCALE: Experiment = Experiment {
    name: "multiscale",
    title: "A peak under a refined patch",
    source: SOURCE,
    description: "A narrow peak is covered by finer squares that do not match the coarse ones. Refining the patch \
        and coarsening the rest both point to a ratio of 16. At that ratio the values converge at order 2, and the \
        order of the sampled gradient falls towards 1.5.",
    wrong_inputs: &[WRONG_PROBLEM, PEAK_ALONE, COSINE_ALONE],
    run: non_conforming::multiscale,
};

/// The paper's scheme.
pub(super) fn ddfv() -> Ddfv {
    Ddfv::default().dual(Dual::Direct)
}

/// The tolerance of order 1 serves ½ and 1.5 too. It is under half the way to the next order in the paper.
const HALF_ORDER: Expected = Expected::Near(0.5, 0.15);
const ORDER_ONE_AND_A_HALF: Expected = Expected::Near(1.5, 0.15);

/// A factor that the paper gives roughly: it is nearer to this value than to half or twice as much.
const fn roughly(factor: f64) -> Expected {
    Expected::Between(factor / SQRT_2, factor * SQRT_2)
}

/// Richardson's elimination of B from e(h)² = A h^(2p) + B h^(2q), on a curve that halves h.
///
/// A large term of a known order q hides the asymptotic order p < q on coarse meshes. Whatever p is,
/// √(4^q e(h)² − e(2h)²) is a multiple of h^p.
pub(super) fn without_order(q: f64, curve: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let rest = |coarse: f64, fine: f64| (4f64.powf(q) * fine.powi(2) - coarse.powi(2)).sqrt();
    let pairs = curve.iter().zip(curve.iter().skip(1));
    pairs
        .map(|(&(_, coarse), &(h, fine))| (h, rest(coarse, fine)))
        .collect()
}
