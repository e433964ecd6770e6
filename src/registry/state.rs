//! The text of a state file. `docs/formats.md` defines it, and every later release must read it.

use std::ffi::OsString;
use std::fmt::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rustc_hash::FxHashMap;

use super::entry::{Entry, FileStatus};
use super::fingerprint::Fingerprint;
use super::logs::{KnownLog, PredecessorRule};
use crate::log::{FileId, Position, Reason, Stat, directory_of};
use crate::output::Noted;

const MAGIC: &str = "rtail-cursor ";
/// What stands for a field that has no value.
const NONE: &str = "-";

/// It marks the digest of a sample. Earlier releases had other digests there, behind 0 to 3.
const SAMPLE: &str = "4:";
const STATUSES: [(FileStatus, &str); 5] = [
    (FileStatus::Live, "live"),
    (FileStatus::Rotated, "rotated"),
    (FileStatus::Passed, "passed"),
    (FileStatus::Foreign, "foreign"),
    (FileStatus::Lost, "lost"),
];

const REASONS: [(Reason, &str); 6] = [
    (Reason::Unreadable, "unreadable"),
    (Reason::UntrustedLink, "link"),
    (Reason::Archive, "archive"),
    (Reason::NoTimestamps, "no-times"),
    (Reason::NoLevels, "no-levels"),
    (Reason::Journal, "journal"),
];

/// The logs, by their absolute paths.
pub(crate) type Logs = FxHashMap<PathBuf, KnownLog>;

pub(crate) fn to_text(logs: &Logs, noted: &Noted) -> String {
    // Versions 3 and 4 each have one more kind of line, and are written only when that is needed.
    let mut entries = logs.values().flat_map(|log| &log.entries);
    let version = match entries.any(|entry| entry.borrow().lines_ahead > 0) {
        _ if !noted.is_empty() => 4,
        true => 3,
        false => 2,
    };
    let mut text = format!("{MAGIC}{version}\n");
    for (reason, path) in noted {
        if let Some((_, word)) = REASONS.iter().find(|(it, _)| it == reason) {
            text += &format!("noted {word} {}\n", escape(path));
        }
    }
    let mut logs: Vec<_> = logs.iter().collect();
    logs.sort_unstable_by_key(|(path, _)| path.as_os_str());
    for (path, log) in logs {
        // Writing to a string cannot fail.
        let _ = write_log(&mut text, path, log);
    }
    let last = last_line(&text);
    text + &last
}

fn write_log(text: &mut String, path: &Path, log: &KnownLog) -> std::fmt::Result {
    write!(text, "log {} {} ", escape(path), escape(&log.operand))?;
    match log.listing {
        PredecessorRule::Version1 => writeln!(text, "1")?,
        PredecessorRule::UsualNames => writeln!(text, "{NONE}")?,
        PredecessorRule::Pattern(digest) => writeln!(text, "{digest:016x}")?,
    }
    for entry in &log.entries {
        let entry = entry.borrow();
        write_fingerprint(text, &entry.place)?;
        let status = STATUSES.iter().find(|(it, _)| *it == entry.status).map_or(NONE, |it| it.1);
        let modified = entry.stat.map_or(entry.modified, |stat| stat.modified);
        let rest = if entry.is_finished { "done" } else { "more" };
        let name = entry.name.strip_prefix(directory_of(path)).unwrap_or(&entry.name);
        write!(text, " {status} {rest} {} {:x} ", escape(name), nanos_of(modified))?;
        match entry.missing_since {
            Some(time) => write!(text, "{:x}", nanos_of(time))?,
            None => text.push_str(NONE),
        }
        if let Some(Stat { id, created, len, .. }) = entry.stat {
            write!(text, " {} {} {len}", id.device, id.inode)?;
            if let Some(created) = created {
                write!(text, " {:x}", nanos_of(created))?;
            }
        }
        text.push('\n');
        if entry.lines_ahead > 0 {
            writeln!(text, "ahead {}", entry.lines_ahead)?;
        }
    }
    Ok(())
}

fn write_fingerprint(text: &mut String, place: &Fingerprint) -> std::fmt::Result {
    write!(text, "at {} {:016x} {:016x} ", place.offset(), place.end.digest, place.head)?;
    match place.middle {
        Some(middle) => write!(text, "{middle:08x} ")?,
        None => write!(text, "{NONE} ")?,
    }
    match place.before_trailer {
        Some(Position { offset, digest }) => write!(text, "{offset}:{digest:016x} ")?,
        None => write!(text, "{NONE} ")?,
    }
    match place.sample {
        Some(sample) => write!(text, "{SAMPLE}{sample:016x}"),
        None => write!(text, "0:"),
    }
}

/// The error says what is wrong with the text.
pub(crate) fn parse(bytes: &[u8]) -> Result<(Logs, Noted), String> {
    let text = String::from_utf8_lossy(bytes);
    let (first, _) = text.split_once('\n').unwrap_or_default();
    let parse_line = match first.strip_prefix(MAGIC) {
        Some("1") => parse_version_1,
        Some("2") => parse_version_2,
        Some("3" | "4") => parse_version_3,
        Some(other) if other.parse::<u32>().is_ok() => {
            return Err(format!("it has version {other}, which only a later rtail can read"));
        }
        _ if bytes.is_empty() => return Err("it is empty".into()),
        _ => return Err("it is damaged, or is no state file of rtail's".into()),
    };
    let damaged = || "it is damaged or cut short".to_owned();
    let (body, end) = text.split_at(text.rfind("\nend ").ok_or_else(damaged)? + 1);
    if end != last_line(body) {
        return Err(damaged());
    }
    let (mut logs, mut fields) = (Vec::new(), Vec::new());
    let mut noted = Noted::new();
    for line in body.lines().skip(1) {
        fields.clear();
        fields.extend(line.split(' '));
        if let ["noted", word, path] = fields[..] {
            let reason = REASONS.iter().find(|(_, it)| *it == word).map(|(reason, _)| *reason);
            noted.insert(reason.zip(unescape(path)).ok_or_else(damaged)?);
        } else {
            parse_line(&fields, &mut logs).ok_or_else(damaged)?;
        }
    }
    Ok((logs.into_iter().collect(), noted))
}

fn last_line(body: &str) -> String {
    format!("end {:016x}\n", xxhash_rust::xxh64::xxh64(body.as_bytes(), 0))
}

fn parse_version_3(fields: &[&str], logs: &mut Vec<(PathBuf, KnownLog)>) -> Option<()> {
    let ["ahead", count] = fields else { return parse_version_2(fields, logs) };
    logs.last()?.1.entries.last()?.borrow_mut().lines_ahead = count.parse::<u32>().ok()?.into();
    Some(())
}

fn parse_version_2(fields: &[&str], logs: &mut Vec<(PathBuf, KnownLog)>) -> Option<()> {
    if let ["log", path, operand, listing] = fields {
        let listing = match *listing {
            "1" => PredecessorRule::Version1,
            NONE => PredecessorRule::UsualNames,
            digest => PredecessorRule::Pattern(hex(digest)?),
        };
        return add_log(path, operand, listing, logs);
    }
    let (["at", place @ ..], [status, rest, name, modified, missing, stat @ ..]) =
        fields.split_at_checked(7)?
    else {
        return None;
    };
    let (path, log) = logs.last_mut()?;
    let modified = time_of(modified)?;
    let entry = Entry {
        name: directory_of(path).join(unescape(name)?),
        status: STATUSES.iter().find(|(_, word)| word == status)?.0,
        stat: if stat.is_empty() { None } else { Some(parse_stat(stat, modified)?) },
        modified,
        log: None,
        place: parse_fingerprint(place)?,
        lines_ahead: 0,
        is_finished: ["more", "done"].iter().position(|word| word == rest)? == 1,
        missing_since: if *missing == NONE { None } else { Some(time_of(missing)?) },
        followed: None,
    };
    log.entries.push(entry.shared());
    Some(())
}

fn parse_fingerprint(fields: &[&str]) -> Option<Fingerprint> {
    let [offset, digest, head, middle, trailer, sample] = fields else { return None };
    let before_trailer = match trailer.split_once(':') {
        Some((offset, digest)) => Some(parse_position(offset, digest)?),
        None if *trailer == NONE => None,
        None => return None,
    };
    Some(Fingerprint {
        end: parse_position(offset, digest)?,
        head: hex(head)?,
        middle: if *middle == NONE { None } else { Some(u32::from_str_radix(middle, 16).ok()?) },
        before_trailer,
        sample: sample.strip_prefix(SAMPLE).and_then(hex),
    })
}

fn parse_stat(fields: &[&str], modified: SystemTime) -> Option<Stat> {
    let (created, [device, inode, len]) = (fields.get(3), fields.first_chunk()?);
    Some(Stat {
        id: FileId { device: device.parse().ok()?, inode: inode.parse().ok()? },
        created: if let Some(created) = created { Some(time_of(created)?) } else { None },
        len: len.parse().ok()?,
        modified,
    })
}

fn parse_version_1(fields: &[&str], logs: &mut Vec<(PathBuf, KnownLog)>) -> Option<()> {
    let (status, place) = match fields {
        ["log", path, operand] => return add_log(path, operand, PredecessorRule::Version1, logs),
        ["after", place @ ..] => (FileStatus::Rotated, place),
        ["at", place @ ..] => (FileStatus::Live, place),
        _ => return None,
    };
    let [offset, digest, head, mtime, _, ..] = place else { return None };
    let (seconds, nanos) = mtime.split_once('.')?;
    let mtime = Duration::from_secs(seconds.parse().ok()?)
        .checked_add(Duration::from_nanos(nanos.parse().ok()?))?;
    let place = Fingerprint {
        end: parse_position(offset, digest)?,
        head: hex(head)?,
        ..Fingerprint::empty()
    };
    let (path, log) = logs.last_mut()?;
    let entry = Entry {
        name: path.clone(),
        log: None,
        status,
        stat: None,
        modified: SystemTime::UNIX_EPOCH.checked_add(mtime)?,
        place,
        lines_ahead: 0,
        is_finished: status == FileStatus::Rotated,
        missing_since: None,
        followed: None,
    };
    log.entries.push(entry.shared());
    Some(())
}

fn add_log(
    path: &str,
    operand: &str,
    listing: PredecessorRule,
    logs: &mut Vec<(PathBuf, KnownLog)>,
) -> Option<()> {
    let log = KnownLog { operand: unescape(operand)?, listing, entries: Vec::new() };
    logs.push((unescape(path)?, log));
    Some(())
}

/// No file has an offset that does not fit in 63 bits.
fn parse_position(offset: &str, digest: &str) -> Option<Position> {
    let offset = u64::try_from(offset.parse::<i64>().ok()?).ok()?;
    Some(Position { offset, digest: hex(digest)? })
}

fn hex(digits: &str) -> Option<u64> {
    u64::from_str_radix(digits, 16).ok()
}

/// A time that is out of range is stored as another, which only makes its file look changed.
fn nanos_of(time: SystemTime) -> u64 {
    let since_epoch = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    since_epoch.as_nanos().try_into().unwrap_or(u64::MAX)
}

fn time_of(nanos: &str) -> Option<SystemTime> {
    SystemTime::UNIX_EPOCH.checked_add(Duration::from_nanos(hex(nanos)?))
}

fn escape(path: &Path) -> String {
    let mut text = String::new();
    for &byte in path.as_os_str().as_bytes() {
        if byte.is_ascii_graphic() && byte != b'%' {
            text.push(char::from(byte));
        } else {
            text += &format!("%{byte:02X}");
        }
    }
    text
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
