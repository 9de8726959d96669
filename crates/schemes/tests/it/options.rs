//! The schemes' options as serde values.

use std::fmt::Debug;

use polyflux_mesh::Dual;
use polyflux_schemes::{Auto, Ddfv, Gradient, Hmm, Mpfa, Ntpfa, P1, Tpfa};
use rstest::rstest;
use serde::Serialize;
use serde::de::DeserializeOwned;

#[rstest]
#[case(Tpfa::default().allow_inconsistent(true), r#"{"allow_inconsistent":true}"#)]
#[case(Ddfv::default().dual(Dual::Direct), r#"{"dual":"direct"}"#)]
#[case(Ddfv::default().dual(Dual::Barycentric), r#"{"dual":"barycentric"}"#)]
#[case(Hmm::default().stabilization(2.5), r#"{"stabilization":2.5}"#)]
#[case(Gradient::default(), r#"{"centroid_weights":false}"#)]
#[case(Gradient::default().alpha(0.3), r#"{"alpha":0.3,"centroid_weights":false}"#)]
#[case(Auto::default(), "{}")]
#[case(Mpfa::default(), "{}")]
#[case(Ntpfa::default(), "{}")]
#[case(P1::default(), "{}")]
fn options_round_trip_and_unknown_keys_are_refused<S>(#[case] scheme: S, #[case] json: &str)
where
    S: Serialize + DeserializeOwned + Default + PartialEq + Debug,
{
    assert_eq!(serde_json::to_string(&scheme).unwrap(), json);
    assert_eq!(serde_json::from_str::<S>(json).unwrap(), scheme);
    assert_eq!(serde_json::from_str::<S>("{}").unwrap(), S::default());
    let error = serde_json::from_str::<S>(r#"{"colour":1}"#).unwrap_err();
    assert!(
        error.to_string().contains("unknown field `colour`"),
        "{error}"
    );
}
