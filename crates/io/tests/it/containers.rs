//! HDF5 and netCDF files: damaged, too large, holding no mesh, or read without their feature.

use polyflux_io::read_mesh;

use crate::fixtures::path;

fn refusal(name: &str) -> String {
    read_mesh(path(name)).unwrap_err().to_string()
}

#[test]
fn hdf5_without_a_mesh_is_named() {
    assert!(refusal("med/no-mesh.h5").contains("the file is in HDF5"));
}

#[cfg(not(feature = "hdf5"))]
#[test]
fn without_the_feature_the_refusal_names_it() {
    for name in ["med/gmsh.med", "exodus/solids.exo", "exodus/meshio.exo"] {
        assert!(refusal(name).contains("the Cargo feature `hdf5`"), "{name}");
    }
}

#[cfg(feature = "hdf5")]
mod with_the_feature {
    use polyflux_io::{FileErrorKind, MeshReader};
    use proptest::prelude::*;

    use crate::fixtures::{bytes, parse, seeded};

    /// One of each layout. Most have no checksums, so that damage reaches the parser.
    const FILES: [&str; 9] = [
        "exodus/plate-netcdf4.exo",
        "med/mixed.med",
        "exodus/plate-classic.exo",
        "exodus/plate-cdf5.exo",
        "exodus/shells.exo",
        "med/grid.med",
        "exodus/polyhedron.exo",
        "med/meshio.med",
        "med/version-2.med",
    ];

    #[test]
    fn a_cut_file_is_refused() {
        for name in FILES {
            let content = bytes(name);
            for end in (0..content.len()).rev().step_by(1 + content.len() / 300) {
                assert!(parse(&content[..end]).is_err(), "{name} cut at {end}");
            }
        }
    }

    #[test]
    fn the_limits_hold() {
        let is_limit = |reader: MeshReader, name: &str| {
            let error = reader.parse(&bytes(name)).unwrap_err();
            matches!(error.kind(), FileErrorKind::Limit { .. })
        };
        for name in FILES {
            assert!(is_limit(MeshReader::new().element_limit(1), name), "{name}");
        }
        // The file is within this limit, but not what is decoded from it.
        let size = bytes("exodus/plate-classic.exo").len() as u64;
        assert!(is_limit(
            MeshReader::new().byte_limit(size),
            "exodus/plate-classic.exo"
        ));
    }

    proptest! {
        #![proptest_config(seeded(150))]

        #[test]
        fn changed_bytes_never_panic(changes: [(prop::sample::Index, u8); 2]) {
            for name in FILES {
                let mut content = bytes(name);
                for (position, byte) in &changes {
                    *position.get_mut(&mut content) = *byte;
                }
                let _ = parse(&content);
            }
        }
    }
}
