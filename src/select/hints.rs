//! Noticing an input that is probably not what the query takes it for.
//!
//! A search for `café` finds nothing in a Latin-1 file, and the user will conclude that it is not
//! there. So a little of the text is inspected for the usual causes, and a hint names the flag to use.

use super::{Notice, Plan};
use crate::input::{self, ARCHIVE_HEAD_LEN, Block, Source};
use crate::line::ansi;
use crate::query::{Decode, Split, Unit};
use crate::record::{chars, terminators};

/// Input without a CR this far in does not have them as line ends.
const CR_HORIZON: u64 = 64 << 10;
/// Colour codes are looked for this far in.
const COLOUR_HORIZON: u64 = 256 << 10;

/// Watches the decoded text from its start, for only as long as a hint is still possible.
#[derive(Default)]
pub(super) struct HintDetector {
    /// While the text is being checked: the start of a character that the last piece cut.
    unfinished_char: Option<Vec<u8>>,
    not_utf8: bool,
    /// Until an LF is seen.
    carriage_returns: Option<u64>,
    /// How much more is to be searched for colour codes.
    colour_budget: u64,
    has_colours: bool,
    has_escaped_bar: bool,
    seen: u64,
    /// Its first bytes, if archives are looked for.
    head: Option<Vec<u8>>,
}

impl HintDetector {
    pub(super) fn new(plan: &Plan) -> Self {
        let query = &plan.query;
        if query.decode == Decode::Raw || query.take.is_nothing() {
            return Self::default();
        }
        let searched =
            query.grep.iter().filter(|grep| !grep.invert).flat_map(|grep| &grep.patterns);
        let patterns =
            searched.chain(query.anchor.iter().map(|(_, pattern)| pattern)).chain(&query.to);
        let checks_utf8 =
            query.decode == Decode::Sniff && patterns.clone().any(|it| !it.is_ascii());
        let counts_returns = query.unit == Unit::Record && query.split == Split::Newline;
        Self {
            unfinished_char: checks_utf8.then(Vec::new),
            carriage_returns: counts_returns.then_some(0),
            head: Some(Vec::new()),
            colour_budget: if patterns.clone().count() > 0 && !query.strips_ansi {
                COLOUR_HORIZON
            } else {
                0
            },
            has_escaped_bar: !query.syntax.fixed
                && patterns.clone().any(|it| it.windows(2).any(|pair| pair == br"\|")),
            ..Self::default()
        }
    }

    fn is_over(&self) -> bool {
        self.colour_budget == 0
            && self.unfinished_char.is_none()
            && self.carriage_returns.is_none()
            && self.head.as_ref().is_none_or(|head| head.len() == ARCHIVE_HEAD_LEN)
    }

    pub(super) fn observe(&mut self, text: &[u8]) {
        if let Some(head) = &mut self.head {
            head.extend(text.iter().take(ARCHIVE_HEAD_LEN - head.len()));
        }
        let searched = self.colour_budget.min(text.len() as u64);
        self.has_colours |= ansi::has_sequence(&text[..searched as usize]);
        self.colour_budget -= searched;
        if let Some(so_far) = self.carriage_returns {
            let within = CR_HORIZON.saturating_sub(self.seen).min(text.len() as u64) as usize;
            self.seen += text.len() as u64;
            let too_late =
                so_far == 0 && self.seen >= CR_HORIZON && !text[..within].contains(&b'\r');
            self.carriage_returns = (!too_late && !text.contains(&b'\n'))
                .then(|| so_far + terminators::count(b'\r', text));
        }
        if let Some(mut unchecked) = self.unfinished_char.take() {
            unchecked.extend_from_slice(text);
            let finished = unchecked.len() - chars::unfinished_len(&unchecked);
            self.not_utf8 = std::str::from_utf8(&unchecked[..finished]).is_err();
            unchecked.drain(..finished);
            self.unfinished_char = (!self.not_utf8).then_some(unchecked);
        }
    }

    pub(super) fn hint(&self, selected_any: bool) -> Option<Notice> {
        if let Some(archive) = self.head.as_deref().and_then(input::unreadable_archive) {
            return Some(Notice::Archive(archive));
        }
        let ends_mid_char = self.unfinished_char.as_ref().is_some_and(|it| !it.is_empty());
        if !selected_any && (self.not_utf8 || ends_mid_char) {
            return Some(Notice::NotUtf8);
        }
        match self.carriage_returns {
            Some(2..) => Some(Notice::CarriageReturns),
            _ if selected_any => None,
            _ if self.has_escaped_bar => Some(Notice::EscapedBar),
            _ => self.has_colours.then_some(Notice::Colours),
        }
    }
}

/// Surveys a seekable input after the fact, which for most means reading its first line.
pub(super) fn for_source(plan: &Plan, source: &Source<'_>, selected_any: bool) -> Option<Notice> {
    let mut detector = HintDetector::new(plan);
    if selected_any || source.is_transcoded() {
        detector.unfinished_char = None;
    }
    if selected_any {
        detector.colour_budget = 0;
    }
    let (mut rest, mut len, mut block) = (source.range.clone(), 512, Block::default());
    while !rest.is_empty() && !detector.is_over() {
        let end = rest.end.min(rest.start + len);
        // The answer is out already, so a file that has shrunk since is no failure.
        detector.observe(source.read(rest.start..end, &mut block).ok()?);
        (rest.start, len) = (end, (len * 4).min(32 << 10));
    }
    detector.hint(selected_any)
}
