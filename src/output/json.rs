//! A record, or a kind of record, as one line of JSON.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};

use super::kind::Kind;
use super::record::Record;
use crate::summary::{Surge, Variation};

/// Base64 is made in pieces of this size, which is a multiple of three and so needs no padding.
const PIECE_LEN: usize = 48 << 10;

pub(super) fn write(record: &Record<'_>, out: &mut impl Write) -> io::Result<()> {
    write_fields(record, out)?;
    out.write_all(b"}\n")
}

pub(super) fn write_kind(kind: &Kind, out: &mut impl Write) -> io::Result<()> {
    write_fields(&kind.latest, out)?;
    write!(out, r#","count":{},"first":"#, kind.count)?;
    write_time(kind.first, out)?;
    out.write_all(br#","last":"#)?;
    write_time(kind.latest.time, out)?;
    out.write_all(br#","files":["#)?;
    for (index, file) in kind.files.iter().enumerate() {
        out.write_all(if index > 0 { b"," } else { b"" })?;
        write_string(file.as_os_str().as_encoded_bytes(), out)?;
    }
    out.write_all(b"]")?;
    if let Some(id) = kind.id {
        write!(out, r#","id":"{id}""#)?;
    }
    if kind.variants > 1 {
        write!(out, r#","variants":{}"#, kind.variants)?;
    }
    if let Some(Surge { peak, usual }) = kind.surge {
        write!(out, r#","peak":{peak},"usual":{usual}"#)?;
    }
    if let Some(places) = &kind.varies {
        out.write_all(br#","varies":["#)?;
        for (index, place) in places.iter().enumerate() {
            out.write_all(if index > 0 { b"," } else { b"" })?;
            write_values(place, out)?;
        }
        out.write_all(b"]")?;
    }
    if kind.is_cut {
        out.write_all(br#","cut":true"#)?;
    }
    if kind.is_rest() {
        out.write_all(br#","rest":true"#)?;
    }
    out.write_all(b"}\n")
}

fn write_values(place: &Variation, out: &mut impl Write) -> io::Result<()> {
    for (index, (value, count)) in place.commonest().enumerate() {
        out.write_all(if index > 0 { br#",{"value":"# } else { br#"[{"value":"# })?;
        serde_json::to_writer(&mut *out, value)?;
        write!(out, r#","count":{count}}}"#)?;
    }
    out.write_all(b"]")
}

/// Writes all of a record's object but its closing brace.
fn write_fields(record: &Record<'_>, out: &mut impl Write) -> io::Result<()> {
    out.write_all(br#"{"file":"#)?;
    write_string(record.file.as_os_str().as_encoded_bytes(), out)?;
    if let Some(line) = record.line {
        write!(out, r#","line":{line}"#)?;
    }
    out.write_all(br#","time":"#)?;
    write_time(record.time, out)?;
    match record.level {
        Some(level) => write!(out, r#","level":"{}""#, level.name())?,
        None => out.write_all(br#","level":null"#)?,
    }
    out.write_all(br#","text":"#)?;
    if !write_string(&record.text, out)? {
        out.write_all(br#","bytes":""#)?;
        for piece in record.text.chunks(PIECE_LEN) {
            out.write_all(BASE64_STANDARD.encode(piece).as_bytes())?;
        }
        out.write_all(b"\"")?;
    }
    if let Some(source) = &record.source {
        out.write_all(br#","source":"#)?;
        serde_json::to_writer(&mut *out, source)?;
    }
    if record.is_guessed {
        out.write_all(br#","guessed":true"#)?;
    }
    if record.is_context {
        out.write_all(br#","context":true"#)?;
    }
    Ok(())
}

fn write_time(nanos: Option<i64>, out: &mut impl Write) -> io::Result<()> {
    match nanos.and_then(|nanos| jiff::Timestamp::from_nanosecond(nanos.into()).ok()) {
        Some(time) => write!(out, r#""{time}""#),
        None => out.write_all(b"null"),
    }
}

/// Writes `bytes` in quotes, with U+FFFD for what is not UTF-8. Returns true if all of it is.
fn write_string(bytes: &[u8], out: &mut impl Write) -> io::Result<bool> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        serde_json::to_writer(out, text)?;
        return Ok(true);
    }
    serde_json::to_writer(out, &String::from_utf8_lossy(bytes))?;
    Ok(false)
}
