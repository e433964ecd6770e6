//! The text of a state file. `docs/formats.md` defines it, and every later release must read it.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::place::Place;
use crate::log::Position;

const MAGIC: &str = "rtail-cursor ";
const VERSION: &str = "1";

/// How far one log has been read.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Places {
    /// The ends of the last files that are done with, oldest first. They tell apart files that start
    /// alike. The last of them is the anchor.
    pub(super) done: Vec<Place>,
    /// How far each of the files after that has been read, oldest first. Usually there is one.
    pub(super) open: Vec<Place>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Entry {
    /// The log's name as it was typed.
    pub(super) operand: PathBuf,
    pub(super) places: Places,
}

/// The logs, by their absolute paths.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct State {
    pub(super) logs: BTreeMap<PathBuf, Entry>,
}

impl State {
    pub(crate) fn to_text(&self) -> String {
        let mut text = format!("{MAGIC}{VERSION}\n");
        for (path, Entry { operand, places }) in &self.logs {
            let _ = writeln!(text, "log {} {}", escape(path), escape(operand));
            let done = places.done.iter().map(|place| ("after", place));
            for (keyword, place) in done.chain(places.open.iter().map(|place| ("at", place))) {
                let Place { position: Position { offset, digest }, head, overhang, .. } = place;
                let mtime =
                    place.modified.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
                let (seconds, nanos) = (mtime.as_secs(), mtime.subsec_nanos());
                let _ = write!(
                    text,
                    "{keyword} {offset} {digest:016x} {head:016x} {seconds}.{nanos:09} {overhang}"
                );
                place.lines.iter().for_each(|line| _ = write!(text, " {line:08x}"));
                text.push('\n');
            }
        }
        format!("{text}{}", last_line(&text))
    }

    /// The error says what is wrong with the text.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, String> {
        let text = String::from_utf8_lossy(bytes);
        let (first, _) = text.split_once('\n').unwrap_or_default();
        match first.strip_prefix(MAGIC) {
            Some(VERSION) => {}
            Some(other) if other.parse::<u32>().is_ok() => {
                return Err(format!("it has version {other}, which only a later rtail can read"));
            }
            _ if bytes.is_empty() => return Err("it is empty".into()),
            _ => return Err("it is damaged, or is no state file of rtail's".into()),
        }
        let body = text
            .rfind("\nend ")
            .map(|at| text.split_at(at + 1))
            .filter(|(body, end)| *end == last_line(body));
        body.and_then(|(body, _)| parse_body(body))
            .ok_or_else(|| "it is damaged or cut short".into())
    }
}

fn last_line(body: &str) -> String {
    format!("end {:016x}\n", xxhash_rust::xxh64::xxh64(body.as_bytes(), 0))
}

fn parse_body(body: &str) -> Option<State> {
    let mut logs = Vec::<(PathBuf, Entry)>::new();
    for line in body.lines().skip(1) {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["log", path, operand] => logs
                .push((unescape(path)?, Entry { operand: unescape(operand)?, ..Entry::default() })),
            ["after", ref fields @ ..] => logs.last_mut()?.1.places.done.push(parse_place(fields)?),
            ["at", ref fields @ ..] => logs.last_mut()?.1.places.open.push(parse_place(fields)?),
            _ => return None,
        }
    }
    Some(State { logs: logs.into_iter().collect() })
}

fn parse_place(fields: &[&str]) -> Option<Place> {
    let [offset, digest, head, mtime, overhang, lines @ ..] = fields else { return None };
    let (seconds, nanos) = mtime.split_once('.')?;
    let mtime = Duration::from_secs(seconds.parse().ok()?)
        .checked_add(Duration::from_nanos(nanos.parse().ok()?))?;
    let offset = u64::try_from(offset.parse::<i64>().ok()?).ok()?;
    Some(Place {
        position: Position { offset, digest: u64::from_str_radix(digest, 16).ok()? },
        head: u64::from_str_radix(head, 16).ok()?,
        modified: SystemTime::UNIX_EPOCH.checked_add(mtime)?,
        overhang: overhang.parse().ok()?,
        lines: lines
            .iter()
            .map(|line| u32::from_str_radix(line, 16).ok())
            .collect::<Option<_>>()?,
    })
}

fn escape(path: &Path) -> String {
    let spell = |byte: &u8| match byte.is_ascii_graphic() && *byte != b'%' {
        true => char::from(*byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    path.as_os_str().as_bytes().iter().map(spell).collect()
}

fn unescape(text: &str) -> Option<PathBuf> {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let (code, rest) = piece.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(code, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    Some(OsString::from_vec(bytes).into())
}
