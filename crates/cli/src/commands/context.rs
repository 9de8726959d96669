//! What every command is given.

use std::path::Path;

use polyflux_case::command::{Unfinished, bad_input, read_case};
use polyflux_case::{Case, Runner};

use crate::Result;
use crate::arguments::Options;
use crate::console::Console;

pub(super) struct Context<'a> {
    pub(super) options: &'a Options,
    pub(super) runner: &'a Runner,
    pub(super) console: &'a Console,
    pub(super) unfinished: &'a Unfinished,
}

impl Context<'_> {
    pub(super) fn case(&self, path: &Path) -> Result<Case> {
        read_case(path, &self.options.set)
    }

    /// For a command that reads no case, and so would ignore `--set`.
    pub(super) fn refuse_overrides(&self) -> Result<()> {
        match self.options.set.first() {
            Some(option) => Err(bad_input(format!(
                "`--set {option}` overrides a key of a case, and this command reads none"
            ))),
            None => Ok(()),
        }
    }
}
