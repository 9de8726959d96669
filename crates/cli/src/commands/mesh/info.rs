//! The text of `polyflux mesh info`.

use std::collections::BTreeMap;

use polyflux_case::command::{Columns, Survey, count, digits, point};

/// The part of the box's width below which a coordinate is round-off.
const ROUND_OFF: f64 = 1e-14;

/// A corner of the box, without the 10⁻¹⁸ that a generator's rounding leaves where it means 0.
fn corner(survey: &Survey, at: &[f64]) -> String {
    let clean = |(i, &x): (usize, &f64)| {
        let noise = ROUND_OFF * (survey.upper[i] - survey.lower[i]);
        if x.abs() < noise { 0.0 } else { x }
    };
    point(&at.iter().enumerate().map(clean).collect::<Vec<_>>())
}

pub(super) fn text(survey: &Survey) -> Columns {
    let mut text = Columns::default();
    let counted = |counts: &BTreeMap<String, usize>| {
        counts
            .iter()
            .map(|(name, &n)| (name.clone(), count(n)))
            .collect::<Vec<_>>()
    };
    text.pair("dimension", survey.dimension);
    text.pair("cells", count(survey.cells));
    counted(&survey.shapes)
        .into_iter()
        .for_each(|(shape, n)| text.pair(format_args!("  {shape}"), n));
    text.pair("vertices", count(survey.vertices));
    text.pair(
        "faces",
        format_args!(
            "{}, with {} on the boundary",
            count(survey.faces),
            count(survey.boundary_faces)
        ),
    );
    let kind = match survey.dimension {
        1 => "length",
        2 => "area",
        _ => "volume",
    };
    text.pair(format_args!("measure ({kind})"), digits(survey.measure, 10));
    text.pair(
        "bounding box",
        format_args!(
            "{} to {}",
            corner(survey, &survey.lower),
            corner(survey, &survey.upper)
        ),
    );
    text.section("regions (cells)", counted(&survey.regions));
    text.section("boundaries (faces)", counted(&survey.boundaries));
    text.section("sides of the box (faces)", counted(&survey.sides));
    text.section("cell fields (components)", counted(&survey.fields));
    let figures = survey
        .quality
        .iter()
        .filter_map(|(name, value)| Some((name, digits(value.as_f64()?, 4))));
    text.section("quality (angles in radians)", figures);
    let verdicts = survey.schemes.iter().map(|verdict| {
        let answer = if verdict.suits { "suits" } else { "refuses" };
        (
            &verdict.name,
            verdict
                .remark
                .as_ref()
                .map_or(answer.into(), |remark| format!("{answer}: {remark}")),
        )
    });
    text.section("schemes, for isotropic diffusion", verdicts);
    text
}
