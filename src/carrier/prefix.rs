//! The prefixes that carriers put before a program's line.
//!
//! Each carrier is a row of [`PREFIXES`], with a sample line that is its test. A trace is found behind
//! [any prefix](crate::level::prefixed), so a row is needed only to tell sources apart, and to find
//! the levels of a program's lines.

use std::ops::Range;

use crate::header::HeaderReader;
use crate::level::{self, Level};
use crate::line::{Padded, ansi};

/// No carrier but syslog writes a longer prefix.
const LONGEST_NAME: usize = 320;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Carrier {
    /// The kubelet or Docker, which wrap each line in an envelope.
    Envelopes,
    Syslog,
    Compose,
    Foreman,
    Kubectl,
    Stern,
    Timestamps,
    GitHub,
    GitLab,
    DockerBuild,
}

/// The carriers in the order in which they are tried. Each sample has the program's text `TEXT`, and
/// is given with the name of its source.
#[rustfmt::skip]
pub(super) const PREFIXES: &[(Carrier, &[(&str, &str)])] = &[
    (Carrier::Syslog, &[
        ("Mar 14 10:00:00 host app[7]: TEXT", "app[7]"),
        ("[    2.000001] host app[7]: TEXT", "app[7]"),
        ("Sat Mar 14 10:00:00 2026 daemon.err app[7]: TEXT", "app[7]"),
        ("<11>1 2026-03-14T10:00:00Z host app 7 - -  TEXT", "app[7]"),
        ("Mar 14 10:00:00 host app[7]: message repeated 40 times: [ TEXT", "app[7]"),
    ]),
    // `docker compose logs`, swarm and pm2.
    (Carrier::Compose, &[("api-1  | TEXT", "api-1"), ("MyApp  | TEXT", "MyApp"), ("0|api:prod 2 | TEXT", "0|api:prod 2")]),
    (Carrier::Foreman, &[("10:00:00 web.1  | TEXT", "web.1")]),
    (Carrier::Kubectl, &[("[pod/api-7d9f8b6c5-x2k4p/api] TEXT", "api-7d9f8b6c5-x2k4p/api")]),
    (Carrier::Stern, &[
        ("api-7d9f8b6c5-x2k4p api TEXT", "api-7d9f8b6c5-x2k4p/api"),
        ("shop api-7d9f8b6c5-x2k4p api TEXT", "shop/api-7d9f8b6c5-x2k4p/api"),
    ]),
    // `--timestamps` of `docker` and `kubectl`, which may also stand behind the prefixes above.
    (Carrier::Timestamps, &[("2026-03-14T10:00:00.000000000Z TEXT", "")]),
    (Carrier::GitHub, &[
        ("2026-03-14T10:00:00.0000000Z TEXT", ""),
        ("build (a, b)\tRun tests\t\u{feff}2026-03-14T10:00:00.0000000Z TEXT", "build (a, b)"),
    ]),
    (Carrier::GitLab, &[("2026-03-14T10:00:00.000000Z 01O TEXT", ""), ("2026-03-14T10:00:00.000000Z 0aE+TEXT", "")]),
    (Carrier::DockerBuild, &[("#12 3.456 TEXT", "#12")]),
];

/// What stands before the program's text. The ranges are into the line without its colours.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Prefix {
    pub(super) len: usize,
    /// The text that tells its source from the others.
    pub(super) source: Range<usize>,
    /// It is empty if the carrier gives no time.
    pub(super) time: Range<usize>,
    /// Where the line's timestamp is to be sought from.
    pub(super) dated_start: usize,
    pub(super) level: Option<Level>,
}

impl Carrier {
    /// The prefix of `line`, and the text that its source and time are in. If the prefix has colours,
    /// that text is built in `buffer`.
    #[inline(always)]
    pub(super) fn read<'l>(
        self,
        line: Padded<'l>,
        reader: &mut HeaderReader<'_>,
        buffer: &'l mut Vec<u8>,
    ) -> Option<(Prefix, &'l [u8])> {
        match self.read_plain(line, reader) {
            Some(prefix) => Some((prefix, line.text())),
            None => self.read_coloured(line, reader, buffer),
        }
    }

    #[cold]
    fn read_coloured<'l>(
        self,
        line: Padded<'l>,
        reader: &mut HeaderReader<'_>,
        buffer: &'l mut Vec<u8>,
    ) -> Option<(Prefix, &'l [u8])> {
        let plain = ansi::without_colours(line, buffer);
        let prefix = self.read_plain(plain, reader)?;
        let [len, dated_start] = [prefix.len, prefix.dated_start].map(|at| in_coloured(&line, at));
        Some((Prefix { len, dated_start, ..prefix }, plain.text()))
    }

    #[inline(always)]
    pub(super) fn read_plain(
        self,
        padded: Padded<'_>,
        reader: &mut HeaderReader<'_>,
    ) -> Option<Prefix> {
        let line = padded.text();
        match self {
            Self::Envelopes => None,
            Self::Syslog => {
                let (syslog, time) = reader.syslog_prefix(padded)?;
                let (source, level) = (syslog.source?, syslog.level.map(|(level, _)| level));
                let len = syslog.len + repetition_len(&line[syslog.len..]);
                Some(Prefix { len, source, time, dated_start: 0, level })
            }
            Self::Compose => compose(line),
            Self::Foreman => foreman(line),
            Self::Kubectl => kubectl(line),
            Self::Stern => stern(line),
            Self::Timestamps => Some(then_time(line, 0..0, 0)).filter(|it| it.len > 0),
            Self::GitHub => github(line),
            Self::GitLab => gitlab(line),
            Self::DockerBuild => docker_build(line),
        }
    }

    /// Appends what `--json` calls the `source` of a prefix.
    pub(super) fn name_source(self, source: &[u8], name: &mut Vec<u8>) {
        let words: Vec<&[u8]> = source.split(|byte| *byte == b' ').collect();
        match (self, &words[..]) {
            (Self::Syslog, [_host, program, b"-"] | [_host, program]) => name.extend(*program),
            (Self::Syslog, [_host, program, process]) => {
                name.extend([program, &b"["[..], process, b"]"].concat());
            }
            (Self::Stern, _) => name.extend(words.join(&b'/')),
            _ => name.extend(source.trim_ascii_end()),
        }
    }
}

/// The offset in `line` of the byte that is at `offset` once its colours are gone.
fn in_coloured(line: &[u8], offset: usize) -> usize {
    let mut at = 0;
    for _ in 0..offset {
        while let Some(len) = ansi::sequence_len(&line[at..]) {
            at += len;
        }
        at = line.len().min(at + 1);
    }
    // The code that ends the colour of the prefix is not the program's.
    let reset = [&b"\x1b[0m"[..], b"\x1b[m", b"\x1b[39m"];
    at + reset.iter().find(|code| line[at..].starts_with(code)).map_or(0, |code| code.len())
}

/// How many bytes at the start of `text` say that rsyslog has folded repeats of the message after them.
#[inline(always)]
fn repetition_len(text: &[u8]) -> usize {
    let Some(count) = text.strip_prefix(b"message repeated ") else { return 0 };
    let Some(message) = count[digits_len(count)..].strip_prefix(b" times: [") else { return 0 };
    text.len() - message.strip_prefix(b" ").unwrap_or(message).len()
}

fn digits_len(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// `gh run view --log` puts the job and the step before the time, and some of its lines have no time.
#[inline]
fn github(line: &[u8]) -> Option<Prefix> {
    const BOM: &[u8] = "\u{feff}".as_bytes();
    let time_at = |start: usize| {
        let start = start + if line[start..].starts_with(BOM) { BOM.len() } else { 0 };
        Some(start..start + utc_time_len(&line[start..], 7)?)
    };
    let mut source = 0..0;
    let mut step_end = 0;
    if time_at(0).is_none() {
        let mut tabs = memchr::memchr_iter(b'\t', &line[..line.len().min(LONGEST_NAME)]);
        source.end = tabs.next().filter(|job_len| *job_len > 0)?;
        step_end = tabs.next()? + 1;
    }
    let time = time_at(step_end).unwrap_or(step_end..step_end);
    let len = if time.is_empty() { step_end } else { line.len().min(time.end + 1) };
    Some(Prefix { len, source, dated_start: time.start, time, level: None })
}

fn gitlab(line: &[u8]) -> Option<Prefix> {
    let time = 0..utc_time_len(line, 6)?;
    let ([b' ', high, low, b'O' | b'E'], rest) = line[time.end..].split_first_chunk()? else {
        return None;
    };
    let is_stream = high.is_ascii_hexdigit() && low.is_ascii_hexdigit();
    let len = line.len().min(time.end + 5);
    (is_stream && matches!(rest, [] | [b' ' | b'+', ..])).then_some(Prefix {
        len,
        time,
        ..Prefix::default()
    })
}

/// The lines of BuildKit itself, such as `#12 ERROR: …`, have no seconds.
fn docker_build(line: &[u8]) -> Option<Prefix> {
    let source = 0..1 + digits_len(line.strip_prefix(b"#")?);
    let text = line[source.end..].strip_prefix(b" ").filter(|_| source.len() > 1)?;
    let mut time = source.end + 1..source.end + 1;
    if let (whole @ 1.., [b'.', fraction @ ..]) = (digits_len(text), &text[digits_len(text)..])
        && let (decimals @ 1..=3, [] | [b' ', ..]) =
            (digits_len(fraction), &fraction[digits_len(fraction)..])
    {
        time.end += whole + 1 + decimals;
    }
    let len = if time.is_empty() { time.end } else { line.len().min(time.end + 1) };
    Some(Prefix { len, source, time, dated_start: len, level: None })
}

#[inline(always)]
fn compose(line: &[u8]) -> Option<Prefix> {
    // Swarm puts the time first.
    let time_len = precise_time_len(line).map_or(0, |len| len + 1);
    let (source, len) = name_and_bar(line, time_len)?;
    if time_len > 0 {
        return Some(Prefix { len, source, time: 0..time_len - 1, ..Prefix::default() });
    }
    Some(then_time(line, source, len))
}

fn foreman(line: &[u8]) -> Option<Prefix> {
    let [b'0'..=b'2', _, b':', b'0'..=b'5', _, b':', b'0'..=b'6', _, b' ', ..] = line else {
        return None;
    };
    let (source, len) = name_and_bar(line, 9)?;
    let name = &line[source.clone()];
    let is_process = name == b"system" || (name.contains(&b'.') && has_replica_number(name));
    is_process.then_some(Prefix { len, source, time: 0..8, ..Prefix::default() })
}

/// Finds `api-1  | ` or pm2's `0|api  | ` at `start`. Returns the name, and where the bar ends.
#[inline(always)]
fn name_and_bar(line: &[u8], start: usize) -> Option<(Range<usize>, usize)> {
    let mut end = start;
    let mut has_letter = false;
    loop {
        match *line.get(end)? {
            b'a'..=b'z' | b'A'..=b'Z' => has_letter = true,
            b'0'..=b'9' => {}
            b'-' | b'_' | b'.' | b'@' if end > start => {}
            b'|' if end > start && !has_letter && digits_len(&line[start..]) == end - start => {
                // pm2 pads any name to its bar.
                let padded_len =
                    memchr::memmem::find(&line[end..line.len().min(LONGEST_NAME.max(end))], b" |")?;
                let name = line[end..end + padded_len].trim_ascii_end();
                has_letter = name.iter().any(u8::is_ascii_alphabetic);
                end += name.len();
                break;
            }
            _ => break,
        }
        end += 1;
    }
    let bar = end + line[end..].iter().take_while(|byte| **byte == b' ').count();
    let name = &line[start..end];
    if !has_letter || bar == end || bar > LONGEST_NAME {
        return None;
    }
    if !name[name.len() - 1].is_ascii_digit() && level::is_level(name) {
        return None;
    }
    match line[bar..] {
        [b'|', b' ', ..] => Some((start..end, bar + 2)),
        [b'|'] => Some((start..end, bar + 1)),
        _ => None,
    }
}

/// Returns true for a name like `api-1`, `shop_api_1`, `web.1`, `web.1.f3a9@node` or `0|api`.
pub(super) fn has_replica_number(name: &[u8]) -> bool {
    let digits = name.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let is_numbered = digits > 0 && matches!(name[..name.len() - digits], [.., b'-' | b'_' | b'.']);
    is_numbered || name.contains(&b'@') || name.contains(&b'|')
}

fn kubectl(line: &[u8]) -> Option<Prefix> {
    let start = "[pod/".len();
    let rest = line.strip_prefix(b"[pod/")?;
    let end = start + rest.iter().take_while(|byte| is_in_name(byte) || **byte == b'/').count();
    if !line[start..end].contains(&b'/') || end > LONGEST_NAME {
        return None;
    }
    match line[end..] {
        [b']', b' ', ..] => Some(then_time(line, start..end, end + 2)),
        [b']'] => Some(then_time(line, start..end, end + 1)),
        _ => None,
    }
}

fn stern(line: &[u8]) -> Option<Prefix> {
    let word_end =
        |start: usize| start + line[start..].iter().take_while(|it| is_in_name(it)).count();
    let next_word = |end: usize| (line.get(end) == Some(&b' ')).then(|| end + 1..word_end(end + 1));
    let mut pod = 0..word_end(0);
    let mut container = next_word(pod.end).filter(|_| line[0].is_ascii_lowercase())?;
    // The first word is then the namespace.
    if !has_generated_name(&line[pod.clone()]) && is_pod_behind_namespace(&line[container.clone()])
    {
        (pod, container) = (container.clone(), next_word(container.end)?);
    }
    let (end, name) = (container.end, &line[container]);
    let is_container = !name.is_empty() && !level::is_level(name) && line[pod].contains(&b'-');
    (is_container && end <= LONGEST_NAME && matches!(line.get(end), Some(b' ') | None))
        .then(|| then_time(line, 0..end, line.len().min(end + 1)))
}

/// The pods of a stateful set have numbers, as in `db-0`.
fn is_pod_behind_namespace(word: &[u8]) -> bool {
    has_generated_name(word) || has_replica_number(word)
}

/// Returns true if `pod` ends in the random letters that Kubernetes gives the pods of a set.
pub(super) fn has_generated_name(pod: &[u8]) -> bool {
    let mut parts = pod.rsplit(|byte| *byte == b'-');
    let (Some(suffix), Some(before)) = (parts.next(), parts.next()) else { return false };
    let has_digit = |text: &[u8]| text.iter().any(u8::is_ascii_digit);
    let is_hash = (8..=10).contains(&before.len()) && has_digit(before) && parts.next().is_some();
    // It leaves out the vowels, so that no word comes up.
    let is_random = !suffix.iter().any(|byte| b"aeiouy013".contains(byte))
        && suffix.iter().any(u8::is_ascii_lowercase)
        && suffix != b"https";
    suffix.len() == 5 && (is_hash || is_random)
}

/// Returns true for the bytes that Kubernetes allows in a name.
fn is_in_name(byte: &u8) -> bool {
    matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'.')
}

/// The prefix that ends at `end`, or after the time of `--timestamps` if that comes next.
#[inline(always)]
fn then_time(line: &[u8], source: Range<usize>, end: usize) -> Prefix {
    let time = end..end + precise_time_len(&line[end..]).unwrap_or(0);
    let len = if time.is_empty() { end } else { line.len().min(time.end + 1) };
    Prefix { len, source, time, dated_start: end, level: None }
}

/// Docker and Kubernetes write all nine digits of the nanoseconds, which few programs do.
#[inline(always)]
fn precise_time_len(text: &[u8]) -> Option<usize> {
    match after_seconds(text, 9)? {
        [b'Z'] | [b'Z', b' ', ..] => Some(30),
        [b'+' | b'-', _, _, b':', _, _] | [b'+' | b'-', _, _, b':', _, _, b' ', ..] => Some(35),
        _ => None,
    }
}

/// The length of the time in UTC that `text` starts with, if its seconds have so many `decimals`.
#[inline(always)]
fn utc_time_len(text: &[u8], decimals: usize) -> Option<usize> {
    let rest = after_seconds(text, decimals)?;
    matches!(rest, [b'Z'] | [b'Z', b' ', ..]).then_some(text.len() - rest.len() + 1)
}

#[inline(always)]
fn after_seconds(text: &[u8], decimals: usize) -> Option<&[u8]> {
    let (date, rest) = text.split_first_chunk::<20>()?;
    let is_shaped = date[19] == b'.' && date[10] == b'T' && date[4] == b'-' && date[13] == b':';
    let (fraction, rest) = rest.split_at_checked(decimals).filter(|_| is_shaped)?;
    fraction.iter().rev().all(u8::is_ascii_digit).then_some(rest)
}
