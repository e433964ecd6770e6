//! Ending lines at the matches of a regex, with the same result however the input is cut up.
//!
//! A match at the end of a read may not be the whole match: `;+` has found `;`, and the next read may
//! begin with another. So a line is passed on only when no further byte could change its ending.

use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::meta::Regex;
use regex_automata::nfa::thompson;
use regex_automata::{Anchored, Input};

use super::{Lookahead, pattern};
use crate::error::{Error, Result, try_extend};
use crate::line::Separator;
use crate::query::Syntax;

const LONGEST_MATCH: usize = 64 << 10;
/// An assertion looks at one character on either side.
const LOOK_AROUND: usize = 4;

#[derive(Clone, Debug)]
pub(crate) struct SeparatorRegex {
    regex: Regex,
    /// The same regex in a form that can tell whether more input might change a match.
    automaton: Option<DFA>,
}

impl SeparatorRegex {
    pub(crate) fn new(pattern: &[u8]) -> Result<Self> {
        let hir = pattern::parse(pattern, Syntax::default())?;
        if hir.properties().minimum_len() == Some(0) {
            return Err(Error::query(
                "--separator-regex can match nothing at all; use + instead of * or ?",
            ));
        }
        let regex = pattern::compile(&hir)?;
        let config = thompson::Config::new().utf8(false);
        let nfa = thompson::Compiler::new().configure(config).build_from_hir(&hir).ok();
        let config = DFA::config().unicode_word_boundary(true);
        let automaton =
            nfa.and_then(|nfa| DFA::builder().configure(config).build_from_nfa(nfa).ok());
        Ok(Self { regex, automaton })
    }
}

/// Turns a stream into [`Separator::Tagged`] lines.
pub(crate) struct RegexSplitter<'a> {
    separator: &'a SeparatorRegex,
    cache: Option<Cache>,
    /// The unfinished line, behind a few bytes for assertions to look back on.
    pending: Vec<u8>,
    line_start: usize,
    /// No match starts in the unfinished line before this offset.
    searched: usize,
}

impl<'a> RegexSplitter<'a> {
    pub(crate) fn new(separator: &'a SeparatorRegex) -> Self {
        let cache = separator.automaton.as_ref().map(DFA::create_cache);
        Self { separator, cache, pending: Vec::new(), line_start: 0, searched: 0 }
    }

    pub(crate) fn pending_len(&self) -> usize {
        self.pending.len() - self.line_start
    }

    /// Appends to `tagged` each line that `bytes` finishes.
    pub(crate) fn push(
        &mut self,
        bytes: &[u8],
        ahead: Lookahead,
        tagged: &mut Vec<u8>,
    ) -> Result<()> {
        try_extend(&mut self.pending, bytes)?;
        let len = self.pending.len();
        // A match that starts before this has all the input it could want.
        let horizon = len.saturating_sub(LONGEST_MATCH + LOOK_AROUND);
        let regex = &self.separator.regex;
        while let Some(mut found) = regex.find(Input::new(&self.pending).range(self.searched..)) {
            if ahead == Lookahead::Open && found.start() >= horizon && !self.is_decided(horizon) {
                break;
            }
            if found.len() > LONGEST_MATCH {
                let capped = found.start()..found.start() + LONGEST_MATCH;
                let capped = Input::new(&self.pending).range(capped).anchored(Anchored::Yes);
                self.searched = found.start() + 1;
                let Some(shorter) = regex.find(capped) else { continue };
                found = shorter;
            }
            self.end_line(found.start(), found.end(), tagged)?;
        }
        if ahead == Lookahead::Ended && self.line_start < len {
            self.end_line(len, len, tagged)?;
        }
        let spent = self.line_start.saturating_sub(LOOK_AROUND);
        if spent > 0 {
            self.pending.drain(..spent);
            self.pending.shrink_to(self.pending.len() + 2 * bytes.len());
        }
        self.searched = self.searched.max(horizon) - spent;
        self.line_start -= spent;
        Ok(())
    }

    fn end_line(&mut self, text_end: usize, end: usize, tagged: &mut Vec<u8>) -> Result<()> {
        let (text, ending) =
            (&self.pending[self.line_start..text_end], &self.pending[text_end..end]);
        try_extend(tagged, &Separator::tag(text, ending))?;
        try_extend(tagged, &self.pending[self.line_start..end])?;
        (self.line_start, self.searched) = (end, end);
        Ok(())
    }

    /// Returns true if the next match is the same whatever follows the pending bytes.
    fn is_decided(&mut self, horizon: usize) -> bool {
        let (Some(dfa), Some(cache)) = (&self.separator.automaton, &mut self.cache) else {
            return false;
        };
        let input = Input::new(&self.pending).range(self.searched.max(horizon)..);
        is_decided(dfa, cache, &input).unwrap_or(false)
    }
}

fn is_decided(dfa: &DFA, cache: &mut Cache, input: &Input<'_>) -> Option<bool> {
    let mut state = dfa.start_state_forward(cache, input).ok()?;
    for &byte in &input.haystack()[input.start()..] {
        state = dfa.next_state(cache, state, byte).ok()?;
        if state.is_dead() || state.is_quit() {
            return Some(state.is_dead());
        }
    }
    // The automaton reports a match one byte late, and dies one byte after that. So a match near the
    // end is final if no next byte leads anywhere, or if each reports it and leads nowhere else.
    // Clearing the cache would invalidate `state`.
    let clears = cache.clear_count();
    let step = |cache: &mut Cache, from, byte: Option<u8>| {
        let to = match byte {
            Some(byte) => dfa.next_state(cache, from, byte),
            None => dfa.next_eoi_state(cache, from),
        };
        to.ok().filter(|_| cache.clear_count() == clears)
    };
    let continuations = || dfa.byte_classes().representatives(..).map(|unit| unit.as_u8());
    let nexts: Option<Vec<_>> =
        continuations().map(|byte| Some((byte, step(cache, state, byte)?))).collect();
    let nexts = nexts?;
    if nexts.iter().all(|(_, next)| next.is_dead()) {
        return Some(true);
    }
    for (first, next) in nexts {
        let mut is_last = |second| step(cache, next, second).is_some_and(|it| it.is_dead());
        if !next.is_match() || (first.is_some() && !continuations().all(&mut is_last)) {
            return Some(false);
        }
    }
    Some(true)
}
