//! The prefix that syslog or `journalctl` puts before a program's line.
//!
//! ```text
//! <27>Mar 14 10:00:00 host app[7]: TEXT
//! <27>1 2026-03-14T10:00:00Z host app 7 - - TEXT
//! ```

use std::ops::Range;

use crate::level::{self, Level, Scale};
use crate::line::fields::group_len;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SyslogPrefix {
    pub(crate) len: usize,
    /// The level of its priority, and where that is.
    pub(crate) level: Option<(Level, Range<usize>)>,
    /// The host, the program and its process. It is `None` if there is only a priority.
    pub(crate) source: Option<Range<usize>>,
}

/// The prefix of a `line` whose own timestamp is at `stamp`.
pub(super) fn prefix(line: &[u8], stamp: Option<Range<usize>>) -> Option<SyslogPrefix> {
    let priority = priority(line);
    let start = priority.as_ref().map_or(0, |priority| priority.len);
    let whole = match stamp {
        Some(stamp) if stamp.start == start => traditional(line, stamp),
        Some(stamp) if start > 0 && line.get(start..stamp.start) == Some(b"1 ") => {
            rfc_5424(line, stamp.end)
        }
        _ => None,
    };
    match (whole, priority) {
        (Some(whole), Some(priority)) => Some(SyslogPrefix { level: priority.level, ..whole }),
        (whole, priority) => whole.or(priority),
    }
}

/// How many bytes show that a `line` whose timestamp is at `stamp` has no prefix.
pub(super) fn evidence_len(line: &[u8], stamp: Range<usize>) -> usize {
    let mut end = stamp.end;
    for index in 0..3 {
        let Some(word) = word_after(line, end).filter(|_| stamp.start == 0) else { return end + 2 };
        end = word.end;
        if index == 1 && facility_level(line, word).is_none() {
            break;
        }
    }
    end + 1
}

fn priority(line: &[u8]) -> Option<SyslogPrefix> {
    let rest = line.strip_prefix(b"<")?;
    let digits = &rest[..rest.iter().take(4).position(|byte| *byte == b'>')?];
    let len = digits.len() + 2;
    Some(SyslogPrefix {
        len,
        level: Some((level::of_number(Scale::Priority, digits)?, 0..len)),
        source: None,
    })
}

/// What comes after the time: a host, perhaps BusyBox's `daemon.err`, and a tag such as `app[7]:`.
/// `journalctl --no-hostname` leaves out the host.
fn traditional(line: &[u8], stamp: Range<usize>) -> Option<SyslogPrefix> {
    let starts_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"(/_.-".contains(byte);
    line.get(stamp.end + 1).filter(|byte| starts_name(byte))?;
    let host = word_after(line, stamp.end)?;
    let has_host = !line[host.clone()].ends_with(b"]:");
    // OpenWrt names no host.
    let is_facility = facility_level(line, host.clone()).is_some();
    let mut tag = if has_host && !is_facility { word_after(line, host.end)? } else { host.clone() };
    let level = facility_level(line, tag.clone());
    if level.is_some() {
        tag = word_after(line, tag.end)?;
    }
    let name = line[tag.clone()].strip_suffix(b":")?;
    let has_pid = matches!(name, [_, .., b'0'..=b'9', b']']);
    // Without a process's number, only syslog's own spellings of the time set it apart from a sentence.
    let time = &line[stamp];
    let is_uptime = time.starts_with(b"[");
    let is_syslogs_time = (is_uptime && name == b"kernel")
        || (!is_uptime && matches!(time, [b'A'..=b'z', _, _, b' ', ..]))
        || (time.get(10) == Some(&b'T') && time[11..].iter().any(|it| b"+-".contains(it)));
    let is_name = |word: &[u8]| word.first().is_some_and(starts_name) && !level::is_level(word);
    let source = if level.is_some() { tag.start } else { host.start }..tag.end - 1;
    let host = &line[host];
    let is_in_host = |byte: &u8| byte.is_ascii_alphanumeric() || b".-_:/".contains(byte);
    let is_host =
        is_name(host) && host.iter().all(is_in_host) && host != b"-" && !host.ends_with(b":");
    let is_syslog =
        if has_host { is_host && (has_pid || is_syslogs_time) } else { has_pid && is_syslogs_time };
    let len = line.len().min(tag.end + 1);
    (is_syslog && is_name(name)).then_some(SyslogPrefix { len, level, source: Some(source) })
}

fn facility_level(line: &[u8], word: Range<usize>) -> Option<(Level, Range<usize>)> {
    const FACILITIES: &[&[u8]] =
        &[b"kern", b"user", b"mail", b"daemon", b"auth", b"syslog", b"cron", b"ftp", b"local"];
    let text = &line[word.clone()];
    let dot = text.iter().position(|byte| *byte == b'.').filter(|_| !text.ends_with(b":"))?;
    let (level, _) = level::of_word(&text[dot + 1..])?;
    let is_facility = FACILITIES.iter().any(|facility| text.starts_with(facility));
    is_facility.then(|| (level, word.start + dot + 1..word.end))
}

/// What comes after the time: a host, a program, its process, the message's type and its data.
fn rfc_5424(line: &[u8], mut at: usize) -> Option<SyslogPrefix> {
    let start = at + 1;
    for _ in 0..3 {
        at = word_after(line, at)?.end;
    }
    let source = Some(start..at);
    at = word_after(line, at)?.end;
    if line[at..].starts_with(b" -") {
        at += 2;
    } else {
        at += usize::from(line[at..].starts_with(b" ["));
        while line[at..].starts_with(b"[") {
            at += group_len(&line[at..])?;
        }
    }
    // rsyslog keeps the space that came before the message, besides its own.
    let spaces = if line[at..].starts_with(b"  ") { 2 } else { 1 };
    Some(SyslogPrefix { len: line.len().min(at + spaces), level: None, source })
}

/// The word that one space divides from what ends at `end`.
fn word_after(line: &[u8], end: usize) -> Option<Range<usize>> {
    let rest = line[end..].strip_prefix(b" ")?;
    let len = rest.iter().take_while(|byte| **byte != b' ').count();
    (len > 0).then_some(end + 1..end + 1 + len)
}
