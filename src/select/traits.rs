//! Noticing an input that is probably not what the query takes it for.
//!
//! A search for `café` finds nothing in a Latin-1 file, and the user will conclude that it is not
//! there. So a little of each file's text is inspected for the usual causes, which `hints` then names.

use super::Plan;
use crate::carrier::{CarrierSniffer, Gathering, Sniffed};
use crate::input::{self, ARCHIVE_HEAD_LEN, Block, FileView};
use crate::line::ansi;
use crate::query::{Decode, Split, Unit};
use crate::record::{chars, terminators};

/// Input without a CR this far in does not have them as line ends.
const CR_HORIZON: u64 = 64 << 10;
/// Colour codes are looked for this far in.
const COLOUR_HORIZON: u64 = 256 << 10;

/// Envelopes are looked for this far in.
const ENVELOPE_HORIZON: usize = 32 << 10;

/// Watches the decoded text of one file, for only as long as a hint is still possible.
#[derive(Default)]
pub(crate) struct TextTraits {
    /// While the text is being checked: the start of a character that the last piece cut.
    unfinished_char: Option<Vec<u8>>,
    pub(crate) is_not_utf8: bool,
    /// Until an LF is seen.
    carriage_returns: Option<u64>,
    /// How much more is to be searched for colour codes.
    colour_budget: u64,
    pub(crate) has_colours: bool,
    /// Its first lines, until they have shown whether it is a container's log.
    first_lines: Option<Vec<u8>>,
    pub(crate) is_wrapped: bool,
    seen: u64,
    /// Its first bytes, if archives are looked for.
    head: Option<Vec<u8>>,
    /// What to call it, if it is a zip that passes through as it is.
    pub(crate) unreadable_zip: Option<&'static str>,
}

impl TextTraits {
    pub(crate) fn new(plan: &Plan) -> Self {
        let query = &plan.query;
        if query.decode == Decode::Raw || query.take.is_nothing() {
            return Self::default();
        }
        let checks_utf8 =
            query.decode == Decode::Sniff && query.sought_patterns().any(|it| !it.is_ascii());
        let counts_returns = query.unit == Unit::Record && query.split == Split::Newline;
        let searches = query.sought_patterns().next().is_some();
        let seeks_colours = searches && !query.strips_ansi;
        Self {
            unfinished_char: checks_utf8.then(Vec::new),
            carriage_returns: counts_returns.then_some(0),
            head: Some(Vec::new()),
            first_lines: (searches && !query.unwraps).then(Vec::new),
            colour_budget: if seeks_colours { COLOUR_HORIZON } else { 0 },
            ..Self::default()
        }
    }

    /// Makes it ignore what could only explain why nothing was found.
    pub(crate) fn after_a_find(self) -> Self {
        Self { unfinished_char: None, colour_budget: 0, first_lines: None, ..self }
    }

    /// Looks at seekable text after the fact, which for most means reading its first line.
    pub(crate) fn read(&mut self, view: &FileView<'_>, start: u64) {
        let view = &view.ungathered();
        if view.is_transcoded() {
            self.unfinished_char = None;
        }
        let (mut rest, mut len, mut block) = (start..view.range.end, 512, Block::default());
        while !rest.is_empty() && !self.is_over() {
            let end = rest.end.min(rest.start + len);
            // The answer is out already, so a file that has shrunk since is no failure.
            let Ok(text) = view.read(rest.start..end, &mut block) else { return };
            self.observe(text);
            (rest.start, len) = (end, (len * 4).min(32 << 10));
        }
    }

    fn is_over(&self) -> bool {
        self.colour_budget == 0
            && self.first_lines.is_none()
            && self.unfinished_char.is_none()
            && self.carriage_returns.is_none()
            && self.head.as_ref().is_none_or(|head| head.len() == ARCHIVE_HEAD_LEN)
    }

    pub(crate) fn observe(&mut self, text: &[u8]) {
        if let Some(head) = &mut self.head {
            head.extend(text.iter().take(ARCHIVE_HEAD_LEN - head.len()));
        }
        if let Some(mut lines) = self.first_lines.take() {
            lines.extend(text.iter().take(ENVELOPE_HORIZON - lines.len()));
            let envelopes = Gathering { unwraps: true, ..Gathering::default() };
            let is_all = lines.len() == ENVELOPE_HORIZON;
            match CarrierSniffer::sniff(&lines, is_all, &envelopes).0 {
                Sniffed::NotYet if !is_all => self.first_lines = Some(lines),
                sniffed => self.is_wrapped = matches!(sniffed, Sniffed::Carrier(_)),
            }
        }
        let searched = self.colour_budget.min(text.len() as u64);
        self.has_colours |= ansi::has_sequence(&text[..searched as usize]);
        self.colour_budget -= searched;
        if let Some(so_far) = self.carriage_returns {
            let within = CR_HORIZON.saturating_sub(self.seen).min(text.len() as u64) as usize;
            self.seen += text.len() as u64;
            let too_late =
                so_far == 0 && self.seen >= CR_HORIZON && !text[..within].contains(&b'\r');
            self.carriage_returns = if too_late || text.contains(&b'\n') {
                None
            } else {
                Some(so_far + terminators::count(b'\r', text))
            };
        }
        if let Some(mut unchecked) = self.unfinished_char.take() {
            unchecked.extend_from_slice(text);
            let finished = unchecked.len() - chars::unfinished_len(&unchecked);
            self.is_not_utf8 = std::str::from_utf8(&unchecked[..finished]).is_err();
            if !self.is_not_utf8 {
                self.unfinished_char = Some(unchecked.split_off(finished));
            }
        }
    }

    /// Ends the text. Text that stops in the middle of a character is not UTF-8.
    pub(crate) fn end(&mut self) {
        self.is_not_utf8 |= self.unfinished_char.as_ref().is_some_and(|it| !it.is_empty());
    }

    /// What to call it, if it is an archive that passed through.
    pub(crate) fn archive(&self) -> Option<&'static str> {
        let head = self.head.as_deref().unwrap_or_default();
        self.unreadable_zip.or(input::unreadable_archive(head)).or(input::nested_archive(head))
    }

    /// Docker's `local` driver writes each line as a length, and a protobuf that starts with its stream.
    pub(crate) fn is_of_dockers_local_driver(&self) -> bool {
        let head = self.head.as_deref().unwrap_or_default();
        head.first() == Some(&0)
            && matches!(head.get(4..12), Some(b"\n\x06stdout" | b"\n\x06stderr"))
    }

    /// Returns true if it has several CRs and no LF.
    pub(crate) fn has_only_returns(&self) -> bool {
        matches!(self.carriage_returns, Some(2..))
    }
}
