//! Orders of convergence: Table 1, and Theorem 4.1.

use polyflux_analysis::Measure;
use polyflux_formula::Formula;
use polyflux_schemes::{AlphaMean, Gradient};

use super::norms::{Norm, Rates};
use super::{CASES, SOURCE};
use crate::error::Result;
use crate::experiments::claim::Origin;
use crate::experiments::comparison::{Comparison, FIRST_ORDER, FIRST_ORDER_OR_MORE, SECOND_ORDER};
use crate::experiments::domelevo_omnes_2005::ddfv;
use crate::experiments::families::Family;
use crate::experiments::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::fields::scalar_field;
use crate::problems::{NamedProblem, problem, sine_product};

pub(in crate::experiments) const ANISOTROPIC: Experiment = Experiment {
    name: "anisotropic",
    title: "Full tensors with cell values alone",
    source: SOURCE,
    description: "The gradient scheme solves with a constant tensor and with a rotating one, on squares and on acute \
        triangles. Its errors are checked against an independent implementation. They are sampled: `l2` at the \
        unknowns, and `gradient` at centroids. DDFV's `gradient` is sampled on diamonds, so the two schemes' values of \
        it do not compare. For the paper's own rates, see `gradient-rates`.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: anisotropic,
};

pub(in crate::experiments) const GRADIENT_RATES: Experiment = Experiment {
    name: "gradient-rates",
    title: "The rates of Table 1",
    source: SOURCE,
    description: "The paper fits rates on 100 to 6400 squares and on 700 to 17500 triangles, and names no norm. For \
        case 1 (`bubble`), u sampled at the centres gives its 2, and ∇u in L² gives its 1. For case 2 (`rotating`) it \
        has 1.4 and 1.3 for ∇u. The L² norm of a gradient that is constant on each cell cannot fall so fast, and no \
        other norm here gives both figures. The last table sets the paper's rates beside ours.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: gradient_rates,
};

pub(in crate::experiments) const VARYING_ALPHA: Experiment = Experiment {
    name: "varying-alpha",
    title: "α as a function of x",
    source: SOURCE,
    description: "Λ is the tensor of case 1 times 1 + 4x² + 5y, and α is that factor, its least eigenvalue. With the \
        mean of α over each diamond, the three errors of Theorem 4.1 fall at order 1 or more. So they do with the \
        harmonic mean, which the paper mentions but does not analyse.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: varying_alpha,
};

fn anisotropic(sheet: &mut Sheet<'_>) -> Result<()> {
    let squares = sheet.levels(&[10, 20, 40, 80, 160], 3, 4);
    let triangles = sheet.levels(&[2, 4, 8, 16, 32, 64], 4, 5);
    let ddfv = ddfv();
    for (name, alpha) in CASES {
        let named = problem(name)?;
        let gradient = Gradient::default().alpha(alpha);
        sheet.draw(
            &format!("The solution of `{name}`"),
            &sheet.solve(&gradient, &Family::ACUTE.mesh(8)?, named.problem())?,
        )?;
        for (family, sizes) in [(Family::CARTESIAN, squares), (Family::ACUTE, triangles)] {
            let schemes = [sheet.pick(&gradient), sheet.pick(&ddfv)];
            let comparison = Comparison::run(sheet, &named, family, sizes, &schemes)?;
            sheet.with_origin(Origin::Own, |sheet| {
                comparison
                    .order(sheet, "gradient", Measure::L2, SECOND_ORDER)
                    .order(sheet, "gradient", Measure::Gradient, FIRST_ORDER_OR_MORE);
            });
            comparison.plot(sheet, &[Measure::L2], &[2.0])?;
        }
    }
    Ok(())
}

/// The rates of u and ∇u in Table 1: for each case, on squares and on triangles.
const TABLE_1: [[[&str; 2]; 2]; 2] = [
    [["2.00", "1.00"], ["2.0", "1.0"]],
    [["2.2", "1.4"], ["2.0", "1.3"]],
];

fn gradient_rates(sheet: &mut Sheet<'_>) -> Result<()> {
    // A fitted rate depends on its meshes, so these span the paper's range at every size:
    // 100 to 6400 squares, and 686 to 17150 triangles.
    let families = [
        (Family::CARTESIAN, &[10, 20, 40, 80]),
        (Family::ACUTE, &[7, 14, 21, 35]),
    ];
    let mut rows = Vec::new();
    for ((name, alpha), published) in CASES.into_iter().zip(TABLE_1) {
        let named = problem(name)?;
        let scheme = Gradient::default().alpha(alpha);
        for ((family, sizes), published) in families.into_iter().zip(published) {
            let rates = Rates::run(sheet, ("gradient", &scheme), &named, family, sizes)?;
            // Of the table's figures, those that are whole orders are judged. The others are only shown.
            if published[0].starts_with("2.0") {
                rates.claim_fitted(sheet, Norm::CentreValues, SECOND_ORDER);
            }
            if published[1].starts_with("1.0") {
                rates.claim_fitted(sheet, Norm::Gradient, FIRST_ORDER);
            } else {
                sheet.with_origin(Origin::Own, |sheet| {
                    rates.claim_fitted(sheet, Norm::Gradient, FIRST_ORDER);
                });
            }
            let shown = [Norm::Gradient, Norm::CentroidGradient, Norm::CentreValues];
            rates.plot(sheet, &shown)?;
            let mut row = vec![format!("`{name}`"), family.name.into()];
            row.extend(published.map(String::from));
            row.extend(Norm::ALL.map(|norm| {
                let rate = rates.fitted(norm);
                rate.map_or("-".into(), |rate| format!("{rate:.2}"))
            }));
            rows.push(row);
        }
    }
    let first = ["problem", "mesh", "paper: u", "paper: ∇u"];
    let columns = [&first[..], &Norm::ALL.map(Norm::name)].concat();
    sheet.table("Table 1, and the rates in each norm", &columns, rows);
    Ok(())
}

fn varying_alpha(sheet: &mut Sheet<'_>) -> Result<()> {
    let alpha: Formula = "1 + 4*x^2 + 5*y".parse()?;
    let tensor = [[1.5, 0.5], [0.5, 1.5]].map(|row| row.map(|entry| &alpha * entry));
    let named = NamedProblem::manufactured("graded sine", "", &sine_product()?.diffusion(tensor))?;
    let families = [
        (Family::CARTESIAN, sheet.levels(&[10, 20, 40, 80], 2, 3)),
        (Family::ACUTE, sheet.levels(&[4, 8, 16, 32], 2, 3)),
    ];
    let means = [
        ("diamond means", AlphaMean::Diamond, Origin::Paper),
        ("harmonic means", AlphaMean::Harmonic, Origin::Own),
    ];
    let bounded = [Norm::DiscreteH1, Norm::Values, Norm::Gradient];
    for (label, mean, origin) in means {
        let scheme = Gradient::default().alpha_field(scalar_field::<2>(alpha.clone()));
        let scheme = scheme.mean(mean);
        for (family, sizes) in families {
            let rates = Rates::run(sheet, (label, &scheme), &named, family, sizes)?;
            sheet.with_origin(origin, |sheet| {
                for norm in bounded {
                    rates.claim_last(sheet, norm, FIRST_ORDER_OR_MORE);
                }
            });
            sheet.with_origin(Origin::Own, |sheet| {
                rates.claim_last(sheet, Norm::CentreValues, SECOND_ORDER);
            });
            rates.plot(sheet, &[&bounded[..], &[Norm::CentreValues]].concat())?;
        }
    }
    Ok(())
}
