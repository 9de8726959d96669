//! `polyflux mesh`: `info`, `generate`, `convert` and `plot`.

mod info;

use std::path::{Path, PathBuf};

use polyflux_io::MeshFile;
use polyflux_mesh::Mesh;
use polyflux_plot::{FieldPlot, MeshPlot, Picture};
use serde_json::json;

use super::context::Context;
use crate::arguments::{MeshCommand, MeshInput, MeshPicture};
use crate::case::{COINCIDENT, Case, MeshSource};
use crate::destination::{has_extension, write_picture};
use crate::dimension::in_dimension;
use crate::failure::{Failure, Result, choose};
use crate::registry::DUALS;
use crate::text::counted;

pub(super) fn run(context: &Context, command: &MeshCommand) -> Result<()> {
    let case = match command {
        MeshCommand::Generate { name, .. } => generator_case(context, name)?,
        MeshCommand::Info(input)
        | MeshCommand::Convert { input, .. }
        | MeshCommand::Plot(MeshPicture { input, .. }) => {
            if !has_extension(&input.file, "toml") {
                context.refuse_overrides()?;
                let coincident = choose(
                    "choice",
                    input.coincident.as_deref().unwrap_or("refuse"),
                    &COINCIDENT,
                    |c| c.0,
                )?
                .1;
                let file = MeshSource::open(&input.file, coincident, context.console)?;
                return act(context, command, &MeshSource::File(file), None);
            }
            written_case(context, input)?
        }
    };
    act(
        context,
        command,
        &case.mesh_source(context.console)?,
        Some(&case),
    )
}

/// A case that holds a generator, whose parameters `--set` gives.
fn generator_case(context: &Context, name: &str) -> Result<Case> {
    let in_mesh =
        |option: &String| format!("mesh.{}", option.strip_prefix("mesh.").unwrap_or(option));
    let overrides: Vec<_> = context.options.set.iter().map(in_mesh).collect();
    Case::parse(
        Path::new("mesh generate"),
        &format!("mesh.generator = {name:?}"),
        &overrides,
    )
}

fn written_case(context: &Context, input: &MeshInput) -> Result<Case> {
    let coincident = input
        .coincident
        .iter()
        .map(|choice| format!("mesh.coincident={choice}"));
    Case::read(
        &input.file,
        &context
            .options
            .set
            .iter()
            .cloned()
            .chain(coincident)
            .collect::<Vec<_>>(),
    )
}

fn act(
    context: &Context,
    command: &MeshCommand,
    source: &MeshSource,
    case: Option<&Case>,
) -> Result<()> {
    let inputs = [source.paths(), &case.map_or(Vec::new(), Case::inputs)].concat();
    let mut destination = context.destination(inputs);
    let path = match command {
        MeshCommand::Info(_) => PathBuf::new(),
        MeshCommand::Generate { to, .. } | MeshCommand::Convert { to, .. } => {
            destination.claim_as(to, &["vtu", "msh", "typ2"])?
        }
        MeshCommand::Plot(picture) => destination.claim_picture(&picture.to)?,
    };
    in_dimension!(source.dimension(), {
        let mesh = source.mesh::<D>(context.console)?;
        let mesh = case.map_or(Ok(mesh.clone()), |case| {
            case.finish_mesh(mesh, 0).map(|(mesh, _)| mesh)
        })?;
        match command {
            MeshCommand::Info(_) => return info::run(context, &mesh, source.file()),
            MeshCommand::Plot(picture) => {
                write_picture(&path, &draw(picture, &mesh, source.file())?)?
            }
            _ => write(context, &path, &mesh, source.file())?,
        }
        let summary = json!({ "outputs": [path.to_string_lossy()], "dimension": D, "cells": mesh.cell_count() });
        context.console.print(
            &summary,
            format_args!(
                "wrote {}: {} in {D}D",
                path.display(),
                counted(mesh.cell_count(), "cell")
            ),
        )
    })
}

fn write<const D: usize>(
    context: &Context,
    path: &Path,
    mesh: &Mesh<D>,
    file: Option<&MeshFile>,
) -> Result<()> {
    context
        .console
        .working(format_args!("writing {}", path.display()));
    let notes = polyflux_io::write_mesh(path, mesh, file.map_or(&[], MeshFile::cell_fields))?;
    notes.iter().for_each(|note| context.console.note(note));
    Ok(())
}

fn draw<const D: usize>(
    picture: &MeshPicture,
    mesh: &Mesh<D>,
    file: Option<&MeshFile>,
) -> Result<Picture> {
    if let Some(name) = &picture.field {
        let field = file
            .ok_or_else(|| Failure::input("a generated mesh has no fields"))?
            .cell_field(name)?;
        if field.components() > 1 {
            return Err(Failure::input(format!(
                "the field `{name}` has {} components; only a scalar can be drawn",
                field.components()
            )));
        }
        return Ok(FieldPlot::new(mesh, field.values())
            .label(name)
            .logarithmic(picture.logarithmic)
            .draw()?);
    }
    let mut plot = MeshPlot::new(mesh).diamonds(picture.diamonds);
    if let Some(dual) = &picture.dual {
        plot = plot.dual(choose("dual mesh", dual, &DUALS, |dual| dual.0)?.1);
    }
    Ok(plot.draw()?)
}
