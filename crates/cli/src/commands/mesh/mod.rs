//! `polyflux mesh`: `info`, `generate`, `convert` and `plot`.

mod info;

use std::path::Path;

use polyflux_case::Case;
use polyflux_case::command::{
    self, COINCIDENT, MeshSubject, bad_input, choose, counted, has_extension, write_picture,
};
use polyflux_io::{AnyMesh, MeshFile};
use polyflux_mesh::Mesh;
use polyflux_plot::{FieldPlot, MeshPlot, Picture};
use serde_json::json;

use super::context::Context;
use crate::Result;
use crate::arguments::{DUALS, MeshCommand, MeshInput, MeshPicture};

pub(super) fn run(context: &Context, command: &MeshCommand) -> Result<()> {
    let case = match command {
        MeshCommand::Generate { name, .. } => generator_case(context, name)?,
        MeshCommand::Info(input)
        | MeshCommand::Convert { input, .. }
        | MeshCommand::Plot(MeshPicture { input, .. }) => {
            if !has_extension(&input.file, "toml") {
                context.refuse_overrides()?;
                let name = input.coincident.as_deref().unwrap_or("refuse");
                let &(_, coincident) = choose("choice", name, &COINCIDENT, |choice| choice.0)?;
                let file = command::read_mesh(context.runner, &input.file, coincident)?;
                return act(
                    context,
                    command,
                    &MeshSubject::of_file(context.runner, file),
                );
            }
            written_case(context, input)?
        }
    };
    act(
        context,
        command,
        &MeshSubject::of_case(context.runner, &case)?,
    )
}

/// A case that holds a generator, whose parameters `--set` gives.
fn generator_case(context: &Context, name: &str) -> Result<Case> {
    let in_mesh =
        |option: &String| format!("mesh.{}", option.strip_prefix("mesh.").unwrap_or(option));
    let overrides: Vec<_> = context.options.set.iter().map(in_mesh).collect();
    command::parse_case(
        "mesh generate",
        &format!("mesh.generator = {name:?}"),
        &overrides,
    )
}

fn written_case(context: &Context, input: &MeshInput) -> Result<Case> {
    let coincident = input
        .coincident
        .iter()
        .map(|choice| format!("mesh.coincident={choice}"));
    command::read_case(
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

fn act(context: &Context, command: &MeshCommand, subject: &MeshSubject) -> Result<()> {
    let mut destination = command::destination(context.runner, subject.paths());
    let (path, picture) = match command {
        MeshCommand::Info(_) => {
            let survey = subject.survey()?;
            return context.console.print(&survey, info::text(&survey));
        }
        MeshCommand::Generate { to, .. } | MeshCommand::Convert { to, .. } => {
            (destination.claim_as(to, &["vtu", "msh", "typ2"])?, None)
        }
        MeshCommand::Plot(picture) => (destination.claim_picture(&picture.to)?, Some(picture)),
    };
    match picture {
        Some(picture) => picture
            .field
            .iter()
            .for_each(|name| subject.use_field(name)),
        None => subject.use_fields(),
    }
    let dimension = subject.dimension();
    let file = subject.file();
    let cells = match subject.mesh()? {
        Some(AnyMesh::One(mesh)) => write(context, &path, picture, &mesh, file),
        Some(AnyMesh::Two(mesh)) => write(context, &path, picture, &mesh, file),
        Some(AnyMesh::Three(mesh)) => write(context, &path, picture, &mesh, file),
        _ => Err(bad_input(match picture {
            Some(_) => format!("a mesh cannot be drawn in dimension {dimension}"),
            None => format!(
                "{}: no mesh file can hold a mesh in {dimension} dimensions",
                path.display()
            ),
        })),
    }?;
    let summary =
        json!({ "outputs": [path.to_string_lossy()], "dimension": dimension, "cells": cells });
    let text = format!(
        "wrote {}: {} in {dimension}D",
        path.display(),
        counted(cells, "cell")
    );
    context.console.print(&summary, text)
}

/// Writes a picture, if one is asked for, and otherwise a mesh file. Gives the number of cells.
fn write<const D: usize>(
    context: &Context,
    path: &Path,
    picture: Option<&MeshPicture>,
    mesh: &Mesh<D>,
    file: Option<&MeshFile>,
) -> Result<usize> {
    if let Some(picture) = picture {
        write_picture(path, &draw(picture, mesh, file)?)?;
    } else {
        context
            .console
            .working(format_args!("writing {}", path.display()));
        let fields = file.map_or(&[][..], MeshFile::cell_fields);
        let write = || polyflux_io::write_mesh(path, mesh, fields);
        for note in context.unfinished.write(write)? {
            context.console.note(note);
        }
    }
    Ok(mesh.cell_count())
}

fn draw<const D: usize>(
    picture: &MeshPicture,
    mesh: &Mesh<D>,
    file: Option<&MeshFile>,
) -> Result<Picture> {
    if let Some(name) = &picture.field {
        let field = file
            .ok_or_else(|| bad_input("a generated mesh has no fields"))?
            .cell_field(name)?;
        if field.components() > 1 {
            return Err(bad_input(format!(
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
