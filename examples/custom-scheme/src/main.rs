//! The whole `polyflux` command line, with `two-point` among its schemes.

use custom_scheme::TwoPoint;

fn main() -> std::process::ExitCode {
    polyflux_cli::Cli::new()
        .scheme_with_options::<2, TwoPoint>()
        .scheme_with_options::<3, TwoPoint>()
        .run()
}
