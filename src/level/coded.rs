//! Levels that are given by a code: a syslog priority, an HTTP status, a mark, or a letter that is
//! glued to something else.

use std::ops::Range;

use super::found::Header;
use super::spelling::{self, Level, Scale};

/// The `<27>` with which a line of syslog starts.
pub(super) fn of_priority(line: &[u8]) -> Option<Header> {
    let rest = line.strip_prefix(b"<")?;
    let len = rest.iter().take(4).position(|byte| *byte == b'>')?;
    let priority = spelling::number(&rest[..len]).filter(|priority| *priority < 192)?;
    let level = spelling::of_number(Scale::Syslog, priority % 8)?;
    Some(Header::of(level, 0..len + 2, len + 2))
}

/// The mark in a line of Redis, such as `7:M 14 Mar 2026 15:09:26.000 # text`.
pub(super) fn of_redis_mark(line: &[u8]) -> Option<Header> {
    let pid_len = line.iter().take_while(|byte| byte.is_ascii_digit()).count();
    if pid_len == 0 || !matches!(line[pid_len..], [b':', b'M' | b'S' | b'C' | b'X', b' ', ..]) {
        return None;
    }
    let start = &line[..line.len().min(48)];
    let is_mark = |it: &[u8]| matches!(it, [b'0'..=b'9', b' ', b'.' | b'-' | b'*' | b'#', b' ']);
    let at = start.windows(4).position(is_mark)? + 2;
    let level = match line[at] {
        b'#' => Level::Warn,
        b'*' => Level::Notice,
        _ => Level::Debug,
    };
    Some(Header::of(level, at..at + 1, at + 2))
}

/// The heading of a report by Erlang, such as `=ERROR REPORT==== 14-Mar-2026::15:09:26 ===`.
pub(super) fn of_erlang_report(line: &[u8]) -> Option<Header> {
    let rest = line.strip_prefix(b"=")?;
    let (kind, after) = rest.split_at(rest.iter().take(16).position(|byte| *byte == b' ')?);
    if !after.starts_with(b" REPORT====") {
        return None;
    }
    let level = match kind {
        b"CRASH" | b"SUPERVISOR" => Level::Error,
        b"PROGRESS" => Level::Info,
        _ => spelling::of_word(kind)?.0,
    };
    Some(Header::of_whole_line(level, 1..1 + kind.len()))
}

/// The status of an access log, which comes after the request that is quoted from `at` on.
pub(super) fn of_request(line: &[u8], at: usize) -> Option<Header> {
    let mut end = at + 1;
    loop {
        end += memchr::memchr2(b'"', b'\\', line.get(end..)?)? + 1;
        if line[end - 1] == b'"' {
            break;
        }
        end += 1;
    }
    let [b' ', status @ ..] = line.get(end..end + 4)? else { return None };
    if line.get(end + 4).is_some_and(|next| *next != b' ') {
        return None;
    }
    let level = spelling::of_http_status(spelling::number(status)?)?;
    Some(Header::of_whole_line(level, end + 1..end + 4))
}

/// The level in a `word` that has more in it, and where in the word that is. `rest` comes after it.
pub(super) fn of_compound(word: &[u8], rest: &[u8]) -> Option<(Level, Range<usize>)> {
    let first_letter = || Some((spelling::of_letter(word[0])?, 0..1));
    match word {
        // glog writes `E0314 15:09:26`, and some of its kin put the year in too.
        [b'I' | b'W' | b'E' | b'F', date @ ..]
            if matches!(date.len(), 4 | 6 | 8) && date.iter().all(u8::is_ascii_digit) =>
        {
            first_letter().filter(|_| matches!(rest, [b' ', _, _, b':', ..]))
        }
        // Android writes `W/Tag:` or `W/Tag( 410):`, which `I/O` is not.
        [_, b'/', _, _, ..]
            if word.ends_with(b":") || rest.trim_ascii_start().starts_with(b"(") =>
        {
            first_letter()
        }
        // Ruby writes `E, [`, CUPS `E [14/Mar`, and Telegraf `E!`.
        [_] if matches!(rest, [b',', b' ', b'[', ..] | [b' ', b'[', _, _, b'/', ..]) => {
            first_letter()
        }
        [_, b'!'] => first_letter(),
        [b'%', ..] => of_cisco_code(word),
        _ => None,
    }
}

/// The digit in `%ASA-3-106014:`.
fn of_cisco_code(word: &[u8]) -> Option<(Level, Range<usize>)> {
    let at = word.windows(3).position(|it| matches!(it, [b'-', b'0'..=b'7', b'-']))? + 1;
    Some((spelling::of_number(Scale::Syslog, u32::from(word[at] - b'0'))?, at..at + 1))
}
