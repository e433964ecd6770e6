//! Patterns, which mean one line at a time but are searched for in whole blocks.
//!
//! Calling a regex for each line is slow. So a pattern is also rewritten into one that cannot cross a
//! line's end, and that one runs over the block. Only where the rewrite might match too much is the
//! line that it found checked against the original.

mod rewrite;
mod syntax;

use std::ops::Range;

use memchr::memmem::Finder;
use regex_automata::Input;
use regex_automata::meta::Regex;
use regex_syntax::hir::literal::Extractor;
use regex_syntax::hir::{HirKind, Literal};

pub(super) use self::syntax::{compile, parse};
use crate::error::Result;
use crate::line::{Line, Separator};
use crate::query::Syntax;

/// One or more patterns, of which any may match.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    /// Decides whether one line matches.
    line: Regex,
    /// Whether invalid UTF-8 could change the answer, and must be shown to `line` as U+FFFD.
    needs_valid_text: bool,
    block: Option<BlockSearch>,
    /// What every match starts with, if that is long enough to be rare.
    pub(crate) prefix: Option<Finder<'static>>,
}

/// A regex that never leaves a line, and matches at least wherever the pattern does.
#[derive(Clone, Debug)]
struct BlockSearch {
    regex: Regex,
    /// It matches nowhere else, so its hits need no second look.
    exact: bool,
    /// The regex, if it is one plain string. Calling this directly saves most of the cost of a hit.
    literal: Option<Finder<'static>>,
}

impl Pattern {
    /// Compiles patterns for lines that end at `separator`.
    pub(crate) fn new(patterns: &[Vec<u8>], syntax: Syntax, separator: &Separator) -> Result<Self> {
        let terminator = separator.byte();
        // As in grep, a newline that no line can hold separates two patterns.
        let is_break = |byte: &u8| *byte == b'\n' && terminator == Some(b'\n');
        let alternatives = patterns.iter().flat_map(|pattern| pattern.split(is_break));
        let hir = syntax::parse_any(alternatives, syntax)?;

        // A pattern that names raw bytes must see them, so it cannot have them replaced.
        let names_bytes = !hir.properties().is_utf8();
        let widened = rewrite::accept_invalid_bytes(&hir);
        let line = compile(if names_bytes { &widened } else { &hir })?;
        let needs_valid_text = !names_bytes && rewrite::tells_invalid_text_apart(&hir);
        let block = terminator.and_then(|terminator| {
            let confined = rewrite::confine_to_line(&widened, separator)?;
            let exact = confined.exact && !needs_valid_text;
            let regex = if confined.hir == hir && exact {
                line.clone()
            } else {
                syntax::compile_for_lines(&confined.hir, terminator).ok()?
            };
            let literal = match confined.hir.kind() {
                HirKind::Literal(Literal(bytes)) => Some(Finder::new(bytes).into_owned()),
                _ => None,
            };
            Some(BlockSearch { regex, exact, literal })
        });
        let prefixes = Extractor::new().extract(&widened);
        let prefix = prefixes.longest_common_prefix().filter(|prefix| prefix.len() >= 3);
        let prefix = prefix.map(|prefix| Finder::new(prefix).into_owned());
        Ok(Self { line, needs_valid_text, block, prefix })
    }

    #[inline]
    pub(crate) fn is_match(&self, subject: &[u8]) -> bool {
        if self.must_repair(subject) {
            return self.line.is_match(&repair(subject));
        }
        self.line.is_match(subject)
    }

    /// Visits the non-empty matches in one line, in order.
    pub(crate) fn for_each_match(
        &self,
        subject: &[u8],
        mut visit: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<()> {
        if !self.must_repair(subject) {
            let found = self.line.find_iter(subject).filter(|found| !found.is_empty());
            return found.map(|found| found.range()).try_for_each(visit);
        }
        let (mut chars, mut repaired, mut original) = (repaired_chars(subject), 0, 0);
        let mut in_subject = |offset: usize| {
            while let Some((c, len)) = (repaired < offset).then(|| chars.next()).flatten() {
                (repaired, original) = (repaired + c.len_utf8(), original + len);
            }
            original
        };
        self.line
            .find_iter(&repair(subject))
            .filter(|found| !found.is_empty())
            .try_for_each(|found| visit(in_subject(found.start())..in_subject(found.end())))
    }

    /// The first matching line at or after `from`, which starts a line.
    pub(crate) fn find_line<'a>(
        &self,
        bytes: &'a [u8],
        mut from: usize,
        separator: &Separator,
    ) -> Option<Line<'a>> {
        let Some(block) = &self.block else {
            return separator.lines(bytes, from).find(|line| self.is_match(line.subject()));
        };
        while from < bytes.len() {
            let hit = match &block.literal {
                Some(literal) => from + literal.find(&bytes[from..])? + literal.needle().len(),
                None => block
                    .regex
                    .search_half(&Input::new(bytes).range(from..).earliest(true))?
                    .offset(),
            };
            let start = separator.start_of_line(bytes, from, hit);
            if start == bytes.len() {
                break;
            }
            let line = separator.line_at(bytes, start, hit);
            // A hit may be in a tag.
            if (block.exact && line.text_start() == start) || self.is_match(line.subject()) {
                return Some(line);
            }
            from = line.end;
        }
        None
    }

    fn must_repair(&self, subject: &[u8]) -> bool {
        self.needs_valid_text && !subject.is_ascii() && std::str::from_utf8(subject).is_err()
    }
}

/// Each character with its length in `bytes`, an invalid byte being one U+FFFD.
fn repaired_chars(bytes: &[u8]) -> impl Iterator<Item = (char, usize)> {
    bytes.utf8_chunks().flat_map(|chunk| {
        let valid = chunk.valid().chars().map(|c| (c, c.len_utf8()));
        valid.chain(chunk.invalid().iter().map(|_| (char::REPLACEMENT_CHARACTER, 1)))
    })
}

fn repair(bytes: &[u8]) -> String {
    repaired_chars(bytes).map(|(c, _)| c).collect()
}
