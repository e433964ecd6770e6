//! Picking the parts of a record that decide its kind, and making their signature.
//!
//! | record | what counts, besides its level |
//! |---|---|
//! | plain text | its first line, and of a trace the exceptions, their messages and the functions that threw |
//! | one that a trace or a later line has raised | what raised it, alone |
//! | JSON or logfmt | the message and the error |
//! | a request in an access log | the status, the method and the path |

use std::ops::Range;

use super::fields::{self, LONGEST_COPY, Request};
use super::mask::Groups;
use super::signature::{Signature, Words, hash};
use crate::header::journal;
use crate::level::trace::TraceLine;
use crate::line::fields::Fields;
use crate::line::{Line, ansi};
use crate::record::{Basis, Layout, LineRole, RecordInfo};

/// A proxy gives these for every path at once, when what is behind it is down.
const STATUSES_OF_OUTAGE: [&[u8]; 3] = [b"502", b"503", b"504"];

pub(crate) struct KindHasher<'l> {
    pub(crate) layout: &'l Layout,
    words: Words,
    plain: Vec<u8>,
}

impl<'l> KindHasher<'l> {
    /// If it `keeps_text`, its signatures can show their words.
    pub(crate) fn new(layout: &'l Layout, keeps_text: bool) -> Self {
        Self { layout, words: Words::new(keeps_text), plain: Vec::new() }
    }

    pub(crate) fn signature_of(&mut self, record: &[u8], info: &RecordInfo) -> Signature<'_> {
        self.words.clear();
        let mut is_past_opening = false;
        for (index, (key, line)) in info.key_lines_of(record, self.layout).enumerate() {
            if key.role == LineRole::Raising && info.verdict.basis != Basis::LaterWord {
                continue;
            }
            if key.role != LineRole::Opening && !is_past_opening && info.verdict.is_raised() {
                is_past_opening = true;
                self.words.clear();
            }
            let text = plain_text(&line, &mut self.plain);
            let message = text.get(key.message as usize..).unwrap_or(text);
            match key.role {
                LineRole::Opening if text.trim_ascii() == b"{" => self.add_spread_object(record),
                LineRole::Opening if index == 0 => {
                    add_line(text, info.level_span.into(), &mut self.words)
                }
                LineRole::Opening | LineRole::Raising => add_line(text, 0..0, &mut self.words),
                LineRole::Exception | LineRole::Message => {
                    self.words.add_text(message, Groups::Masked);
                }
                LineRole::Frame => add_function(message, &mut self.words),
            }
            self.words.add_fixed(b'\n'.into());
        }
        self.words.add_fixed(info.verdict.level.map_or(0, |level| level as u64 + 1));
        self.words.signature()
    }

    /// A bit for each word of `record` that may be one of a kind's variants. That is seldom asked, and
    /// needs the text of the words, so the record is hashed again for it.
    pub(crate) fn variable_positions(record: &[u8], info: &RecordInfo, layout: &Layout) -> u64 {
        KindHasher::new(layout, true).signature_of(record, info).variable_positions()
    }

    fn add_spread_object(&mut self, record: &[u8]) {
        let mut object = Vec::new();
        for line in self.layout.separator.lines(record, 0) {
            object
                .extend(line.program_text().trim_ascii().iter().take(LONGEST_COPY - object.len()));
        }
        add_line(&object, 0..0, &mut self.words);
    }
}

/// The text that the program of `line` meant. It is built in `buffer` if a carrier has changed it.
fn plain_text<'a>(line: &Line<'a>, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    let mut text = line.program_text().text();
    // Syslog writes `message repeated 9 times: [ TEXT]`.
    if line.subject()[..line.prefix_len()].trim_ascii_end().ends_with(b"[") {
        text = text.strip_suffix(b"]").unwrap_or(text);
    }
    if text.len() > LONGEST_COPY {
        text
    } else if ansi::has_escape(text) {
        ansi::undo_escapes(text, buffer)
    } else if text.starts_with(b"{") && journal::read_entry(text, buffer).is_some() {
        buffer
    } else {
        text
    }
}

/// Adds a line that has its logger's level at `level_span`.
fn add_line(text: &[u8], level_span: Range<usize>, words: &mut Words) {
    if let Some(object) = text.first().and_then(|_| Fields::json(text, 0))
        && add_fields(text, object, words)
    {
        return;
    }
    if let Some(status) = fields::status(text, level_span) {
        words.add_fixed(hash(status));
        if let Some(request) = Request::of(text, status) {
            return add_request(request, words);
        }
    }
    let mark = words.mark();
    let seen = words.add_text(text, Groups::Masked);
    if let Some(start) = seen.logfmt_start(text)
        && let Some(fields) = Fields::logfmt(text, start)
        && fields::best_message(fields).is_some()
    {
        words.go_back_to(mark);
        words.add_text(&text[..start], Groups::Masked);
        add_fields(text, fields, words);
    } else if seen.has_group && !seen.has_prose {
        // The whole message is in quotes, and masking it would hide one kind in another.
        words.go_back_to(mark);
        words.add_text(text, Groups::Opened);
    }
}

/// Adds the message and the error among the `fields` of `line`. Returns false if it has neither.
fn add_fields(line: &[u8], fields: Fields<'_>, words: &mut Words) -> bool {
    let values = fields::message_and_error(line, fields);
    for value in &values {
        // A value may hold a whole trace.
        let mut thrower = None;
        for (index, line) in value.split(|byte| *byte == b'\n').enumerate() {
            let kind = if index == 0 { TraceLine::Exception } else { TraceLine::of(line) };
            if kind.names_exception() {
                words.add_text(line, Groups::Masked);
            } else if kind == TraceLine::PythonFrame
                || (kind == TraceLine::Frame && thrower.is_none())
            {
                thrower = Some(line);
            }
        }
        if let Some(frame) = thrower {
            add_function(frame, words);
        }
        words.add_fixed(b'\n'.into());
    }
    !values.is_empty()
}

/// Adds the names in a `frame`. Its directories, numbers and arguments change from one build or call
/// to the next.
fn add_function(frame: &[u8], words: &mut Words) {
    let starts_arguments = |three: &[u8]| matches!(three, b"+0x" | b"(0x" | [b'(', b'\'', _]);
    let len = frame.windows(3).position(starts_arguments).unwrap_or(frame.len());
    let mut digest = 0_u64;
    for token in frame[..len].split(|byte| *byte == b' ') {
        let last_part = token.rsplit(|byte| matches!(byte, b'/' | b'\\')).next().unwrap_or(token);
        for name in last_part.split(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric()) {
            if !name.is_empty() && !name.iter().any(u8::is_ascii_digit) {
                digest = digest.rotate_left(7) ^ hash(name);
            }
        }
    }
    words.add_fixed(digest);
}

fn add_request(Request { status, method, path }: Request<'_>, words: &mut Words) {
    if STATUSES_OF_OUTAGE.contains(&status) {
        return;
    }
    words.add_fixed(hash(method));
    words.start_line(path);
    let (mut start, mut letters) = (0, Vec::new());
    for segment in path.split(|byte| *byte == b'/') {
        letters.clear();
        letters.extend(segment.iter().filter(|byte| !byte.is_ascii_digit()).take(LONGEST_COPY));
        words.add_word(hash(&letters), false, start..start + segment.len());
        start += segment.len() + 1;
    }
}
