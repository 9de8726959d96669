//! The papers' claims hold, and would not for a scheme of the wrong order.

use polyflux_catalog::{Claim, Size, experiment, experiments};
use polyflux_core::Scheme;
use polyflux_schemes::{Gradient, P1, Tpfa};
use rstest::rstest;

/// Runs every experiment, requires its claims to hold, and gives them.
fn reproduce(size: Size) -> Vec<Claim> {
    let mut claims = Vec::new();
    for experiment in experiments() {
        let reproduction = experiment.run(size).unwrap();
        let (tables, name) = (reproduction.tables(), experiment.name());
        assert!(
            !reproduction.claims().is_empty()
                && !tables.is_empty()
                && !reproduction.figures().is_empty(),
            "{name}"
        );
        assert!(
            tables.iter().all(|table| table
                .rows()
                .iter()
                .all(|row| row.len() == table.columns().len())),
            "{name}"
        );
        claims.extend_from_slice(reproduction.claims());
    }
    let failures: Vec<_> = claims
        .iter()
        .filter(|claim| !claim.holds())
        .map(Claim::to_string)
        .collect();
    assert!(failures.is_empty(), "{failures:#?}");
    claims
}

#[test]
fn every_claim_holds_on_coarse_meshes() {
    // The orders at stake are 0, ½, ⅔, 1, 4/3, 1.5 and 2. No tolerance reaches a third from its own.
    for claim in reproduce(Size::Coarse)
        .iter()
        .filter(|claim| claim.claim().contains(": order of"))
    {
        if let Some((_, tolerance)) = claim.expected().split_once(" ± ") {
            assert!(tolerance.parse::<f64>().unwrap() <= 0.2, "{claim}");
        }
    }
}

#[test]
#[ignore = "takes minutes without full optimisation"]
fn every_claim_and_reference_row_holds_by_default() {
    let claims = reproduce(Size::Default);
    assert_eq!(
        claims
            .iter()
            .filter(|claim| claim.claim().contains("from the reference"))
            .count(),
        88
    );
}

/// Each verdict of an experiment fails on at least one of its wrong inputs.
#[rstest]
#[case::coarse(Size::Coarse)]
#[ignore = "takes minutes without full optimisation"]
#[case::default(Size::Default)]
fn every_claim_can_fail(
    #[case] size: Size,
    #[values("2001", "2005", "2006", "2009", "2024")] year: &str,
) {
    let mut unshaken = Vec::new();
    for experiment in experiments().iter().filter(|e| e.source().contains(year)) {
        let wrong = experiment.run_wrongly(size).unwrap();
        let claims = || wrong.iter().flat_map(|run| run.claims());
        let has_failed = |text: &str| claims().any(|claim| claim.claim() == text && !claim.holds());
        let right = experiment.run(size).unwrap();
        let sturdy = right
            .claims()
            .iter()
            .filter(|claim| !has_failed(claim.claim()));
        unshaken.extend(sturdy.map(|claim| format!("{}: {claim}", experiment.name())));
    }
    assert!(unshaken.is_empty(), "{unshaken:#?}");
}

#[rstest]
#[case::order_1_for_one_and_a_half("homothetic", "ddfv", P1::default(), &["order of `gradient`"])]
#[case::order_0_for_1_and_2("anisotropic", "gradient", Gradient::default().alpha(1.0).centroid_weights(true), &["order of `l2`", "order of `gradient`"])]
#[case::hanging_nodes_halve_the_order("multiscale", "ddfv", Tpfa::default().allow_inconsistent(true), &["order of `l2`"])]
#[case::a_refusal("chessboard", "ddfv", P1::default(), &["order of `l2`", "order of `energy`"])]
#[case::no_diamonds("finite-element-form", "ddfv", polyflux_schemes::Hmm::default(), &["residual"])]
fn a_scheme_of_the_wrong_order_fails(
    #[case] name: &str,
    #[case] replaced: &str,
    #[case] scheme: impl Scheme<2>,
    #[case] failing: &[&str],
) {
    let reproduction = experiment(name)
        .unwrap()
        .run_replacing(Size::Coarse, replaced, &scheme)
        .unwrap();
    assert!(!reproduction.holds());
    for text in failing {
        let fails = |claim: &Claim| {
            claim.claim().starts_with(replaced) && claim.claim().contains(text) && !claim.holds()
        };
        assert!(
            reproduction.claims().iter().any(fails),
            "{text} in {:#?}",
            reproduction.claims()
        );
    }
}

#[test]
fn a_claim_keeps_its_keys_in_json() {
    let reproduction = experiment("finite-element-form")
        .unwrap()
        .run(Size::Coarse)
        .unwrap();
    let json = serde_json::to_value(&reproduction.claims()[0]).unwrap();
    assert_eq!(
        json.as_object().unwrap().keys().collect::<Vec<_>>(),
        [
            "experiment",
            "claim",
            "expected",
            "measured",
            "holds",
            "origin"
        ]
    );
}

#[test]
fn an_unknown_name_lists_the_known_ones() {
    let message = experiment("chess").unwrap_err().to_string();
    assert!(
        message.contains("`chess`") && message.contains("chessboard"),
        "{message}"
    );
}
