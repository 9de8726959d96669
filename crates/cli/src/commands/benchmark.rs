//! `polyflux benchmark`.

use std::path::Path;
use std::sync::Arc;

use polyflux_case::command::{self, Columns, bad_input, choose, failed, named_scheme};
use polyflux_catalog::{BenchmarkTable, benchmark, benchmarks};
use polyflux_core::Scheme;
use polyflux_mesh::{Coincident, Mesh};
use serde::Serialize;

use super::context::Context;
use crate::Result;
use crate::arguments::BenchmarkRun;

#[derive(Serialize)]
struct Listing {
    name: String,
    dimension: usize,
    description: String,
}

pub(super) fn run(context: &Context, request: &BenchmarkRun) -> Result<()> {
    let listings: Vec<_> = listings::<2>()?.chain(listings::<3>()?).collect();
    let Some(name) = &request.name else {
        let mut text = Columns::default();
        listings
            .iter()
            .for_each(|test| text.pair(&test.name, &test.description));
        return context.console.print(&listings, text);
    };
    let test = choose("benchmark", name, &listings, |test| &test.name)?;
    let tables = match test.dimension {
        2 => tables::<2>(context, &test.name, request),
        _ => tables::<3>(context, &test.name, request),
    }?;
    let text: Vec<_> = tables.iter().map(ToString::to_string).collect();
    context.console.print(&tables, text.join("\n"))?;
    match tables
        .iter()
        .flat_map(BenchmarkTable::rows)
        .filter(|row| row.failure().is_some())
        .count()
    {
        0 => Ok(()),
        missing => Err(failed(format!("{missing} of the runs gave no solution"))),
    }
}

fn listings<const D: usize>() -> Result<impl Iterator<Item = Listing>> {
    let tests = benchmarks::<D>()?.into_iter();
    Ok(tests.map(|test| Listing {
        name: test.name().into(),
        dimension: D,
        description: test.description().into(),
    }))
}

fn tables<const D: usize>(
    context: &Context,
    name: &str,
    request: &BenchmarkRun,
) -> Result<Vec<BenchmarkTable>> {
    if let Some(option) = context
        .options
        .set
        .iter()
        .find(|option| !option.starts_with("solve."))
    {
        return Err(bad_input(format!(
            "`--set {option}`: a benchmark takes only the keys of [solve]"
        )));
    }
    let runner = context.runner;
    let case = command::parse_case("", "", &context.options.set)?;
    let test = benchmark::<D>(name)?;
    let driver = command::driver(runner, &case)?;
    let schemes = match (
        &request.scheme[..],
        command::case_scheme::<D>(runner, &case),
    ) {
        ([], Some(scheme)) => vec![scheme?],
        ([], None) => vec![named_scheme(runner, "auto")?],
        (_, Some(_)) => {
            return Err(bad_input(
                "give `--scheme` or `--set solve.scheme`, not both",
            ));
        }
        (names, None) => names
            .iter()
            .map(|name| named_scheme(runner, name))
            .collect::<Result<_>>()?,
    };
    let read = |path: &Path| -> Result<Mesh<D>> {
        Ok(command::read_mesh(runner, path, Coincident::Refuse)?.mesh()?)
    };
    let files = request.files.iter().map(|path| {
        Ok((
            path.file_name().unwrap_or_default().display().to_string(),
            read(path)?,
        ))
    });
    let generated = request
        .n
        .iter()
        .map(|&n| Ok((format!("n = {n}"), test.mesh(n)?)));
    let mut meshes = files.chain(generated).collect::<Result<Vec<_>>>()?;
    if meshes.is_empty() {
        meshes = test.meshes()?;
    }
    let table = |scheme: &Arc<dyn Scheme<D>>| {
        context
            .console
            .working(format_args!("{name} with {}", scheme.name()));
        Ok(test.run(&driver, &**scheme, &meshes)?)
    };
    schemes.iter().map(table).collect()
}
