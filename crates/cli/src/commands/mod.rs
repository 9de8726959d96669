//! The commands.

mod benchmark;
mod check;
mod context;
mod mesh;
mod reproduce;
mod schemes;
mod study;

use context::Context;
use polyflux_case::Runner;
use polyflux_case::command::{Unfinished, counted, failed, keeping};
pub(crate) use study::print_study;

use crate::Result;
use crate::arguments::{Arguments, Command};
use crate::console::Console;
use crate::supervisor::Supervisor;
use crate::threads;

pub(crate) fn run(arguments: &Arguments, runner: Runner, console: &Console) -> Result<()> {
    let unfinished = &Unfinished::default();
    let supervisor = Supervisor::new(console, unfinished);
    let listener = console.clone();
    let mut runner = keeping(runner, unfinished).on_event(move |event| listener.announce(event));
    if let Some(folder) = &arguments.options.output {
        runner = runner.output_folder(folder);
    }
    let context = &Context {
        options: &arguments.options,
        runner: &runner,
        console,
        unfinished,
    };
    let pool = threads::pool(arguments.options.threads.map(usize::from))?;
    supervisor.run(&pool, || match &arguments.command {
        Command::Solve { case } => {
            let summary = runner.solve(&context.case(case)?)?;
            console.print(&summary, &summary)
        }
        Command::Study { case } => study::run(context, case),
        Command::Mesh(command) => mesh::run(context, command),
        Command::Check { scheme, dimension } => {
            check::run(context, scheme, dimension.map(usize::from))
        }
        Command::Benchmark(request) => benchmark::run(context, request),
        Command::Reproduce(request) => reproduce::run(context, request),
        Command::Schemes => schemes::run(context),
    })?;
    match console.warnings().len() {
        count @ 1.. if arguments.options.strict => Err(failed(format!(
            "the run gave {}, and `--strict` allows none",
            counted(count, "warning")
        ))),
        _ => Ok(()),
    }
}
