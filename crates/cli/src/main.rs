//! The `polyflux` command.

#[global_allocator]
static ALLOCATOR: polyflux_cli::Allocator = polyflux_cli::Allocator;

fn main() -> std::process::ExitCode {
    polyflux_cli::Cli::new().run()
}
