//! A case as it was written.

use std::path::{Path, PathBuf};

use polyflux_formula::Parameters;

use super::mesh::mesh_keys;
use super::parameters;
use crate::destination::has_extension;
use crate::document::{self, Entry, Value};
use crate::failure::{Failure, Result};

/// The coefficients of the equation, which `[equation]` and each region may give.
pub(super) const COEFFICIENTS: [&str; 6] = [
    "diffusion",
    "source",
    "reaction",
    "capacity",
    "flux_source",
    "exact",
];
pub(super) const CONDITIONS: [&str; 3] = ["dirichlet", "flux", "robin"];

/// The tables with fixed keys. All are checked at once, whichever of them a command will use.
const TABLES: [(&str, &[&str]); 6] = [
    ("equation", &COEFFICIENTS),
    (
        "solve",
        &[
            "scheme",
            "solver",
            "tolerance",
            "max_iterations",
            "max_nonlinear_iterations",
            "allow_inconsistent",
        ],
    ),
    (
        "time",
        &["end", "steps", "initial", "periodic", "coupling", "method"],
    ),
    (
        "adapt",
        &["tolerance", "max_cells", "max_steps", "fraction"],
    ),
    (
        "study",
        &[
            "n",
            "files",
            "refinements",
            "schemes",
            "spacing",
            "csv",
            "plot",
        ],
    ),
    (
        "output",
        &[
            "vtu",
            "plot",
            "probes",
            "estimate",
            "indicators",
            "cells",
            "faces",
            "history",
            "every",
            "matrix",
            "right_side",
        ],
    ),
];

pub(crate) struct Case {
    pub(crate) path: PathBuf,
    pub(crate) parameters: Parameters,
    root: Entry,
    /// Stands for any table that is left out.
    empty: Entry,
}

impl Case {
    pub(crate) fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        let text = polyflux_io::read_text(path)?;
        Self::parse(path, &text, overrides).map_err(|failure| {
            if !is_mesh(path) {
                return failure;
            }
            Failure::input(format!(
                "{} is a mesh, and this command takes a case file",
                path.display()
            ))
            .help(format!(
                "a case names its mesh with:\n[mesh]\nfile = {path:?}"
            ))
        })
    }

    pub(crate) fn parse(path: &Path, text: &str, overrides: &[String]) -> Result<Self> {
        let root = document::parse(&path.display().to_string(), text, overrides)?;
        let names: Vec<_> = ["parameters", "mesh", "region", "boundary"]
            .into_iter()
            .chain(TABLES.map(|(name, _)| name))
            .collect();
        refuse_strays(&root, &names)?;
        root.table(&names)?;
        for (name, keys) in TABLES {
            root.read(name, |table| table.table(keys))?;
        }
        for (name, keys) in [
            ("region", [&COEFFICIENTS[..], &["fixed", "where"]]),
            ("boundary", [&CONDITIONS, &["where"]]),
        ] {
            for group in root.read(name, Entry::entries)?.unwrap_or_default() {
                let unnamed = |failure: Failure| {
                    failure.help(format!("each {name} is a table of its own: [{name}.NAME]"))
                };
                group.entries().map_err(unnamed)?;
                group.table(&keys.concat())?;
            }
        }
        if !overrides.is_empty() {
            parameters::refuse_unused(&root, &document::parse("", text, &[])?)?;
        }
        let parameters = root
            .read("parameters", parameters::read)?
            .unwrap_or_default();
        let empty = Entry {
            value: Value::Table(Vec::new()),
            ..root.clone()
        };
        Ok(Self {
            path: path.to_owned(),
            parameters,
            root,
            empty,
        })
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Entry> {
        self.root.get(name)
    }

    pub(crate) fn require(&self, name: &str) -> Result<&Entry> {
        self.get(name)
            .ok_or_else(|| Failure::input(format!("{} has no [{name}] table", self.path.display())))
    }

    /// A table, which is empty if it is left out.
    pub(crate) fn table(&self, name: &str) -> &Entry {
        self.get(name).unwrap_or(&self.empty)
    }

    /// The tables under `region` or `boundary`.
    pub(crate) fn groups(&self, kind: &str) -> &[Entry] {
        self.table(kind).entries().unwrap_or_default()
    }

    pub(crate) fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// The path of an input: relative to the case file or, for a `--set` that finds nothing there, to the working folder.
    pub(crate) fn input(&self, entry: &Entry) -> Result<PathBuf> {
        let written = entry.text()?;
        let beside = self.folder().join(written);
        let from_windows = self.folder().join(written.replace('\\', "/"));
        let from_shell = (entry.layer > 0).then(|| PathBuf::from(written));
        let found = [beside.clone(), from_windows]
            .into_iter()
            .chain(from_shell)
            .find(|path| path.exists());
        Ok(found.unwrap_or(beside))
    }

    /// Every file that the case names as an input, whether or not this command reads it.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let mut inputs = vec![self.path.clone()];
        let tables = self.root.entries().unwrap_or_default();
        let mut pending: Vec<_> = tables.iter().filter(|table| !table.is("output")).collect();
        while let Some(entry) = pending.pop() {
            if entry.is("file") || entry.is("files") {
                inputs.extend(
                    entry
                        .items()
                        .iter()
                        .filter_map(|item| self.input(item).ok()),
                );
            }
            pending.extend(entry.entries().unwrap_or_default());
        }
        inputs
    }
}

/// Whether a file that is no case is a mesh, by its name or else by its content.
fn is_mesh(path: &Path) -> bool {
    let is_named = |extensions: &[&str]| extensions.iter().any(|end| has_extension(path, end));
    is_named(&["msh", "vtu", "vtk", "mesh", "meshb", "node", "ele"])
        || (!is_named(&["toml"]) && polyflux_io::read_mesh(path).is_ok())
}

/// Refuses a key that stands outside its table, and says where it belongs.
fn refuse_strays(root: &Entry, tables: &[&str]) -> Result<()> {
    let parameters = root.read("parameters", Entry::entries)?.unwrap_or_default();
    let parameters: Vec<_> = parameters.iter().map(|entry| &*entry.name).collect();
    let mesh = mesh_keys();
    let homes = [("parameters", &parameters[..]), ("mesh", &mesh[..])];
    for entry in root.entries()? {
        let keys: Vec<_> = homes
            .iter()
            .chain(&TABLES)
            .filter(|(_, keys)| keys.iter().any(|key| entry.is(key)))
            .map(|(table, _)| format!("`{table}.{}`", entry.name))
            .collect();
        if !keys.is_empty() && !tables.iter().any(|table| entry.is(table)) {
            let message = format!(
                "unknown key `{}`; did you mean {}?",
                entry.key,
                keys.join(" or ")
            );
            return Err(Failure::input(message).at(&entry.key_origin));
        }
    }
    Ok(())
}
