//! From the text of a pattern to a compiled regex, with errors a user can act on.

use std::fmt::Write;

use regex_automata::meta::Regex;
use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Hir, Look};

use crate::error::{Error, Result};
use crate::query::Syntax;

const COMPILE_LIMIT_MIB: usize = 10;

pub(super) fn parse_any<'a>(
    patterns: impl Iterator<Item = &'a [u8]>,
    syntax: Syntax,
) -> Result<Hir> {
    let alternatives = patterns.map(|pattern| parse(pattern, syntax)).collect::<Result<_>>()?;
    let any = Hir::alternation(alternatives);
    if !syntax.whole_word {
        return Ok(any);
    }
    let (start, end) = (Look::WordStartHalfUnicode, Look::WordEndHalfUnicode);
    Ok(Hir::concat(vec![Hir::look(start), any, Hir::look(end)]))
}

pub(crate) fn parse(pattern: &[u8], syntax: Syntax) -> Result<Hir> {
    // A pattern typed in a legacy code page stands for its bytes.
    let mut text = String::new();
    for chunk in pattern.utf8_chunks() {
        if syntax.fixed {
            regex_syntax::escape_into(chunk.valid(), &mut text);
        } else {
            text.push_str(chunk.valid());
        }
        for byte in chunk.invalid() {
            let _ = write!(text, r"(?-u:\x{byte:02X})");
        }
    }
    let mut parser = ParserBuilder::new().utf8(false).case_insensitive(syntax.ignore_case).build();
    parser.parse(&text).map_err(|error| Error::query(error.to_string()))
}

pub(crate) fn compile(hir: &Hir) -> Result<Regex> {
    compile_for_lines(hir, b'\n')
}

pub(super) fn compile_for_lines(hir: &Hir, terminator: u8) -> Result<Regex> {
    let config = Regex::config()
        .utf8_empty(false)
        .line_terminator(terminator)
        .which_captures(regex_automata::nfa::thompson::WhichCaptures::Implicit)
        .nfa_size_limit(Some(COMPILE_LIMIT_MIB << 20));
    Regex::builder().configure(config).build_from_hir(hir).map_err(|error| {
        Error::query(match error.size_limit() {
            Some(_) => format!("the pattern is over the {COMPILE_LIMIT_MIB} MiB compile limit"),
            None => format!("cannot compile the pattern: {error}"),
        })
    })
}
