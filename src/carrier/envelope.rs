//! One line of a container's log.
//!
//! ```text
//! 2026-03-01T10:00:00.5Z stdout F text
//! {"log":"text\n","stream":"stdout","time":"2026-03-01T10:00:00.5Z"}
//! ```
//!
//! A line that is not quite either, such as one that a crash has cut, is no envelope and stays as it is.

use std::borrow::Cow;
use std::fmt;

use serde_core::de::{Deserializer, Visitor};
use serde_json::{Map, Value};

const LONGEST_TIME: usize = 40;

#[inline]
fn stream_named(name: &[u8]) -> Option<&'static str> {
    match name {
        b"stdout" => Some("stdout"),
        b"stderr" => Some("stderr"),
        _ => None,
    }
}

pub(super) struct Envelope<'a> {
    pub(super) time: Cow<'a, [u8]>,
    pub(super) stream: &'static str,
    /// Whether the line goes on in the next piece.
    pub(super) is_partial: bool,
    /// It has no newline.
    pub(super) text: Cow<'a, [u8]>,
}

impl<'a> Envelope<'a> {
    /// Reads `line`, which may end in its newline.
    #[inline(always)]
    pub(super) fn of(line: &'a [u8]) -> Option<Self> {
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        match line.first()? {
            b'0'..=b'9' => Self::of_kubelet(line),
            b'{' => Self::of_docker(line).or_else(|| Self::of_any_json(line)),
            _ => None,
        }
    }

    /// The stream of `line`, which has no newline, if it is a whole line whose text stands in it as it is.
    #[inline(always)]
    pub(super) fn stream_of_plain_line(line: &'a [u8]) -> Option<&'static str> {
        // The kubelet's times have nine decimals, which spares looking for their end.
        if let Some((time, [b' ', stream @ .., b' ', b'F', b' '])) =
            line.get(..40).map(|it| it.split_at(30))
            && is_time(time)
        {
            return stream_named(stream);
        }
        let envelope = Self::of(line)?;
        (!envelope.is_partial && matches!(envelope.text, Cow::Borrowed(_)))
            .then_some(envelope.stream)
    }

    #[inline(always)]
    fn of_kubelet(line: &'a [u8]) -> Option<Self> {
        let (time, rest) = line.split_at(memchr::memchr(b' ', line)?);
        let (stream, rest) = rest[1..].split_at_checked("stdout".len())?;
        let (is_partial, text) = match rest {
            [b' ', tag @ (b'F' | b'P'), b' ', text @ ..] => (*tag == b'P', text),
            [b' ', tag @ (b'F' | b'P')] => (*tag == b'P', &[][..]),
            // Further tags may follow the first, behind colons.
            [b' ', tag @ (b'F' | b'P'), b':', more @ ..] => {
                (*tag == b'P', &more[memchr::memchr(b' ', more)? + 1..])
            }
            _ => return None,
        };
        let stream = stream_named(stream)?;
        is_time(time).then(|| Self { time: time.into(), stream, is_partial, text: text.into() })
    }

    /// Reads a line just as Docker writes it. Parsing all of it as JSON takes five times as long.
    #[inline(always)]
    fn of_docker(line: &'a [u8]) -> Option<Self> {
        let rest = line.strip_prefix(br#"{"log":"#)?.strip_suffix(br#""}"#)?;
        let (rest, time) = rest.split_at(memchr::memrchr(b'"', rest)? + 1);
        let rest = rest.strip_suffix(br#"","time":""#)?;
        let (rest, stream) = rest.split_at(rest.len().checked_sub("stdout".len())?);
        let string = rest.strip_suffix(br#","stream":""#)?;
        let stream = stream_named(stream).filter(|_| is_time(time))?;
        if let [b'"', text @ .., b'\\', b'n', b'"'] = string
            && memchr::memchr2(b'"', b'\\', text).is_none()
        {
            return Some(Self { time: time.into(), stream, is_partial: false, text: text.into() });
        }
        Self::with_log(time.into(), stream, unescape(string)?)
    }

    /// Reads Docker's fields in any order and spacing, and with the `attrs` of `--log-opt`.
    #[cold]
    fn of_any_json(line: &[u8]) -> Option<Self> {
        memchr::memmem::find(line, br#""stream""#)?;
        let mut fields: Map<String, Value> = serde_json::from_slice(line).ok()?;
        let mut string = |key| match fields.remove(key)? {
            Value::String(text) => Some(text.into_bytes()),
            _ => None,
        };
        let (log, stream, time) = (string("log")?, string("stream")?, string("time")?);
        // Any other field is someone's data, which must not be dropped.
        if !is_time(&time) || fields.keys().any(|key| key != "attrs") {
            return None;
        }
        Self::with_log(time.into(), stream_named(&stream)?, log)
    }

    fn with_log(time: Cow<'a, [u8]>, stream: &'static str, mut log: Vec<u8>) -> Option<Self> {
        let is_partial = log.pop_if(|last| *last == b'\n').is_none();
        // Docker never writes several lines in one envelope.
        (!log.contains(&b'\n')).then(|| Self { time, stream, is_partial, text: log.into() })
    }
}

/// Returns true if `text` is shaped like RFC 3339.
#[inline(always)]
fn is_time(text: &[u8]) -> bool {
    let is_shaped = matches!(
        text,
        [_, _, _, _, b'-', _, _, b'-', _, _, b'T', _, _, b':', _, _, b':', _, _, _, ..]
    );
    if !is_shaped || text.len() > LONGEST_TIME {
        return false;
    }
    // With a fixed length and no early exit, each of these is a few vector instructions.
    let last = text.len() - 16;
    is_printable(text, 0) & is_printable(text, last / 2) & is_printable(text, last)
}

#[inline(always)]
fn is_printable(text: &[u8], start: usize) -> bool {
    text[start..start + 16].iter().fold(true, |all, byte| all & (b'+'..=b'Z').contains(byte))
}

/// The bytes of a JSON string, which need not be UTF-8.
fn unescape(string: &[u8]) -> Option<Vec<u8>> {
    struct Bytes;
    impl Visitor<'_> for Bytes {
        type Value = Vec<u8>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a string")
        }

        fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Vec<u8>, E> {
            Ok(bytes.to_vec())
        }
    }
    let mut parser = serde_json::Deserializer::from_slice(string);
    let bytes = parser.deserialize_bytes(Bytes).ok()?;
    parser.end().ok().map(|()| bytes)
}
