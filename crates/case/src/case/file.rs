//! A case as it was written.

use std::path::{Path, PathBuf};

use polyflux_formula::Parameters;

use super::keys::{COEFFICIENTS, CONDITIONS, INTERFACE_LAWS, TABLES, mesh_keys};
use super::{parameters, tables};
use crate::destination::has_extension;
use crate::document::{self, Entry};
use crate::error::{CaseError, Origin, Result};
use crate::value::Value;

/// A mesh, a problem on it, and what to compute and write, in the keys of a case file.
///
/// Unknown tables and keys are refused when a case is made. Its values are checked when it is run.
#[derive(Clone, Debug)]
pub struct Case {
    /// The case file, if there is one.
    pub(crate) path: Option<PathBuf>,
    pub(crate) parameters: Parameters,
    root: Entry,
    /// Stands for any table that is left out.
    empty: Entry,
}

impl Case {
    /// Reads a case file. The paths in it are relative to its folder. The files of its tables are read too.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path.as_ref(), &[])
    }

    /// Takes the text of a case file. The paths in it are relative to the working folder.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with("case", text, &[])
    }

    /// Takes a table that holds the tables of a case file, and may hold [arrays](crate::Array).
    /// The paths in it are relative to the working folder.
    pub fn from_value(value: Value) -> Result<Self> {
        let root = document::from_value(value)?;
        check_keys(&root)?;
        Self::new(root, None)
    }

    /// Reads a case file, and overrides its keys with options of the form `key=value`.
    pub(crate) fn read_with(path: &Path, overrides: &[String]) -> Result<Self> {
        let text = polyflux_io::read_text(path)?;
        let root = parse_root(&path.display().to_string(), &text, overrides);
        let root = root.map_err(|failure| {
            if !is_mesh(path) {
                return failure;
            }
            CaseError::input(format!(
                "{} is a mesh, and this command takes a case file",
                path.display()
            ))
            .with_help(format!(
                "a case names its mesh with:\n[mesh]\nfile = {path:?}"
            ))
        })?;
        Self::new(root, Some(path.to_owned()))
    }

    pub(crate) fn parse_with(name: &str, text: &str, overrides: &[String]) -> Result<Self> {
        Self::new(parse_root(name, text, overrides)?, None)
    }

    fn new(root: Entry, path: Option<PathBuf>) -> Result<Self> {
        let mut case = Self {
            path,
            parameters: Parameters::new(),
            root,
            empty: Entry::root(Origin::default(), 0),
        };
        case.parameters = parameters::read(&case)?;
        Ok(case)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Entry> {
        self.root.get(name)
    }

    pub(crate) fn require(&self, name: &str) -> Result<&Entry> {
        self.get(name).ok_or_else(|| {
            let case = self.path.as_deref().unwrap_or(Path::new("the case"));
            CaseError::input(format!("{} has no [{name}] table", case.display()))
        })
    }

    /// A table, which is empty if it is left out.
    pub(crate) fn table(&self, name: &str) -> &Entry {
        self.get(name).unwrap_or(&self.empty)
    }

    /// The tables under `region`, `boundary` or `interface`.
    pub(crate) fn groups(&self, kind: &str) -> &[Entry] {
        self.table(kind).entries().unwrap_or_default()
    }

    pub(crate) fn folder(&self) -> &Path {
        self.path
            .as_deref()
            .and_then(Path::parent)
            .unwrap_or(Path::new(""))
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
        let mut inputs = Vec::from_iter(self.path.clone());
        let tables = self.root.entries().unwrap_or_default();
        let mut pending: Vec<_> = tables.iter().filter(|table| !table.is("output")).collect();
        while let Some(entry) = pending.pop() {
            if entry.is("file") || entry.is("files") || entry.is("flow") {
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

/// The tables of a text, with their overrides.
fn parse_root(name: &str, text: &str, overrides: &[String]) -> Result<Entry> {
    let root = document::parse(name, text, overrides)?;
    check_keys(&root)?;
    if !overrides.is_empty() {
        parameters::refuse_unused(&root, &document::parse("", text, &[])?)?;
    }
    Ok(root)
}

/// Refuses an unknown table or key, whether or not a command will read it.
fn check_keys(root: &Entry) -> Result<()> {
    let names: Vec<_> = [
        "parameters",
        "mesh",
        "region",
        "boundary",
        "interface",
        "point",
        "table",
    ]
    .into_iter()
    .chain(TABLES.map(|(name, _)| name))
    .collect();
    refuse_strays(root, &names)?;
    root.table(&names)?;
    for (name, keys) in TABLES {
        root.read(name, |table| table.table(keys))?;
    }
    for (name, keys) in [
        (
            "region",
            [
                &COEFFICIENTS[..],
                &["total_source", "fixed", "initial", "inactive", "where"],
            ],
        ),
        ("boundary", [&CONDITIONS, &["where", "jump"]]),
        ("interface", [&INTERFACE_LAWS, &["between", "where"]]),
        ("point", [&["at"], &["source"]]),
        ("table", [&tables::KEYS, &[]]),
    ] {
        for group in root.read(name, Entry::entries)?.unwrap_or_default() {
            let unnamed = |failure: CaseError| {
                failure.with_help(format!("each {name} is a table of its own: [{name}.NAME]"))
            };
            group.entries().map_err(unnamed)?;
            group.table(&keys.concat())?;
        }
    }
    Ok(())
}

/// Whether a file that is no case is a mesh, by its name or else by its content.
fn is_mesh(path: &Path) -> bool {
    let is_named = |extensions: &[&str]| extensions.iter().any(|end| has_extension(path, end));
    is_named(&[
        "msh", "vtu", "vtk", "mesh", "meshb", "node", "ele", "inp", "med", "e", "exo", "grdecl",
        "pvtu",
    ]) || (!is_named(&["toml"]) && polyflux_io::read_mesh(path).is_ok())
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
            return Err(CaseError::input(message).at(&entry.key_origin));
        }
    }
    Ok(())
}
