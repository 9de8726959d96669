//! An error as the terminal shows it: the message, the line at fault among its neighbours, and the help.

use std::ops::Range;

use polyflux_case::{CaseError, command};
use unicode_width::UnicodeWidthStr;

/// A line of this many bytes would fill the screen, and is not quoted.
const TOO_LONG: usize = 500;
const TAB_WIDTH: usize = 4;

// The terminal's codes for colours.
const RED: &str = "31";
const CYAN: &str = "36";
const MAGENTA: &str = "35;1";
const DIM: &str = "2";

pub(crate) fn render(error: &CaseError, colored: bool) -> String {
    let painter = Painter { colored };
    let bar = painter.paint(RED, "│");
    let message = printable(error.message()).replace('\n', &format!("\n  {bar} "));
    let mut text = format!("{} {message}\n", painter.paint(RED, "error:"));
    let mut help = Vec::new();
    if let (Some((name, source, span)), Some(line)) = (command::source(error), error.line()) {
        match excerpt(name, source, span, line, painter) {
            Some(excerpt) => text += &excerpt,
            None => help.push(format!("see {name}:{line}")),
        }
    }
    help.extend(error.help().map(String::from));
    if !help.is_empty() {
        let help = printable(&help.join("\n")).replace('\n', "\n        ");
        text += &format!("  {} {help}\n", painter.paint(CYAN, "help:"));
    }
    text
}

/// The line with this number, its span underlined, and the line on either side. None if it is too long.
fn excerpt(
    name: &str,
    source: &str,
    span: Range<usize>,
    number: usize,
    painter: Painter,
) -> Option<String> {
    let start = source
        .get(..span.start)?
        .rfind('\n')
        .map_or(0, |end| end + 1);
    let line = source[start..].lines().next().unwrap_or_default();
    if line.len() >= TOO_LONG {
        return None;
    }
    let before = line.get(..span.start - start).unwrap_or(line);
    let through = line.get(..span.end - start).unwrap_or(line);
    let indent = shown(before).width();
    let underline = match shown(through).width().saturating_sub(indent) {
        0 => "▲".to_owned(),
        width => "─".repeat(width),
    };

    let neighbour = |number: usize| {
        let line = source.lines().nth(number.checked_sub(1)?)?;
        (line.len() < TOO_LONG).then_some((number, line))
    };
    let next = neighbour(number + 1);
    let digits = next.map_or(number, |(number, _)| number).to_string().len();
    let margin = " ".repeat(digits + 2);
    let quote = |(number, line): (usize, &str)| {
        format!(
            " {} │ {}\n",
            painter.paint(DIM, &format!("{number:digits$}")),
            shown(line)
        )
    };
    let place = format!("{name}:{number}:{}", before.chars().count() + 1);
    let mut text = format!("{margin}╭─[{}]\n", painter.paint(CYAN, &printable(&place)));
    text.extend(neighbour(number - 1).map(quote));
    text += &quote((number, line));
    text += &format!(
        "{margin}· {:indent$}{}\n",
        "",
        painter.paint(MAGENTA, &underline)
    );
    text.extend(next.map(quote));
    Some(text + &margin + "╰────\n")
}

/// A line with blanks for its tabs.
fn shown(line: &str) -> String {
    let mut text = String::new();
    for (i, part) in line.split('\t').enumerate() {
        if i > 0 {
            text += &" ".repeat(TAB_WIDTH - text.width() % TAB_WIDTH);
        }
        text += &printable(part);
    }
    text
}

/// Names come from users' files, and must not steer the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

#[derive(Clone, Copy)]
struct Painter {
    colored: bool,
}

impl Painter {
    fn paint(self, code: &str, text: &str) -> String {
        if self.colored {
            format!("\x1b[{code}m{text}\x1b[0m")
        } else {
            text.to_owned()
        }
    }
}
