//! Random queries, and small logs to ask them of.

use std::ops::Range;

use fastrand::Rng;

use crate::support::utf16;

/// The logs' mtime: days after their records, and not in any period that is asked for.
pub(super) const WRITTEN: u64 = 1_774_000_000;

const MESSAGES: [&str; 7] =
    ["ERROR disk", "ERROR net", "INFO up", "INFO start", "WARN slow", "café", "\x1b[31mred\x1b[0m"];
const PATTERNS: [&str; 7] = ["ERROR", "start", "disk", "'at '", "absent", "café", "'up|slow'"];

#[derive(Clone, Copy, PartialEq)]
enum Saved {
    Utf8,
    Latin1,
    Utf16,
}

#[derive(Clone, Copy, PartialEq)]
enum Stamps {
    None,
    Readable,
    PerhapsOneUnreadable,
}

pub(super) struct Case {
    pub(super) flags: String,
    /// Each with its separator, but perhaps the last.
    pub(super) lines: Vec<String>,
    saved: Saved,
    pub(super) is_terminated: bool,
    has_times: bool,
    /// Whether a cursor and a follower, which have defaults of their own, take the same records.
    pub(super) says_where_to_start: bool,
}

impl Case {
    pub(super) fn random(rng: &mut Rng) -> Self {
        let mut flags = Vec::new();
        let saved =
            *pick(rng, &[Saved::Utf8, Saved::Utf8, Saved::Utf8, Saved::Latin1, Saved::Utf16]);
        let mut end = *pick(rng, &["\n", "\n", "\n", "\r\n"]);
        if saved != Saved::Utf16 && rng.u8(..8) == 0 {
            end = "\0";
            flags.push("-z".into());
        }
        if saved == Saved::Latin1 {
            flags.push((*pick(rng, &["", "--encoding latin1", "-g é"])).into());
        }
        let has_times = rng.u8(..12) > 0;
        flags.extend(random_steps(rng));
        // Only lines that are read get a warning, and routes read ahead by different amounts.
        let stops_early = flags.iter().any(|it| it.starts_with("--head") || it.starts_with("--to"));
        let stamps = match (has_times, stops_early) {
            (false, _) => Stamps::None,
            (true, true) => Stamps::Readable,
            (true, false) => Stamps::PerhapsOneUnreadable,
        };
        let mut lines = random_lines(rng, stamps, end);
        if end == "\n" && has_times && rng.u8(..5) == 0 {
            lines = in_envelopes(&lines, rng);
            flags.push("--unwrap".into());
        }
        let is_terminated = rng.u8(..6) > 0;
        if let Some(last) = lines.last_mut().filter(|_| !is_terminated) {
            last.truncate(last.len() - end.len());
        }
        let starts = ["-n", "--last", "--head", "--skip-head", "--from", "--since"];
        let says_where_to_start =
            flags.iter().any(|flag| starts.iter().any(|it| flag.starts_with(it)));
        Self { flags: flags.join(" "), lines, saved, is_terminated, has_times, says_where_to_start }
    }

    pub(super) fn has(&self, flag: &str) -> bool {
        self.flags.split(' ').any(|word| word == flag)
    }

    /// A merge reads times even without a period, ends every line, and counts under no name.
    pub(super) fn can_be_merged(&self) -> bool {
        let has_period = self.has("--since") || self.has("--until");
        let has_bad_time = self.lines.iter().any(|line| line.contains("Mrx"));
        self.has_times
            && self.is_terminated
            && (has_period || !has_bad_time)
            && !(self.has("--keep-head") || (self.has("-H") && self.has("--count")))
    }

    /// Returns true if the older files of a set may not be needed, so that nothing is said of them.
    pub(super) fn may_leave_files_unread(&self) -> bool {
        ["-n", "--last", "--from-last", "--since"].iter().any(|flag| self.has(flag))
    }

    /// Returns true if following changes the meaning of none of its flags, and no line is half-written.
    pub(super) fn can_be_followed(&self) -> bool {
        let takes_end = self.has("-n") || self.has("--last");
        self.says_where_to_start
            && self.is_terminated
            && !(self.has("-r") || self.has("--count"))
            && !(takes_end && (self.has("--head") || self.has("--to")))
    }

    /// Some of the lines, as a file of their own.
    pub(super) fn encode(&self, lines: Range<usize>) -> Vec<u8> {
        let text = self.lines[lines].concat();
        match self.saved {
            Saved::Utf8 => text.into_bytes(),
            Saved::Latin1 => text.chars().map(|c| c as u8).collect(),
            Saved::Utf16 => utf16(&format!("\u{FEFF}{text}")),
        }
    }
}

fn pick<'a, T>(rng: &mut Rng, all: &'a [T]) -> &'a T {
    &all[rng.usize(..all.len())]
}

/// Records from ten o'clock on, a few of them up to five minutes late, with traces and blank lines.
fn random_lines(rng: &mut Rng, stamps: Stamps, end: &str) -> Vec<String> {
    let (mut lines, mut clock) = (Vec::new(), 36_000);
    if rng.u8(..4) == 0 {
        lines.push(format!("banner{end}"));
    }
    let count = rng.usize(3..25);
    let unreadable = rng.usize(..8 * count).max(2);
    for index in 0..count {
        clock += rng.u32(..400);
        let time = clock - if rng.u8(..5) == 0 { rng.u32(..=300) } else { 0 };
        let (hour, minute, second) = (time / 3600, time / 60 % 60, time % 60);
        let month = if index == unreadable && stamps == Stamps::PerhapsOneUnreadable {
            "Mrx"
        } else {
            "03"
        };
        let stamp = match stamps {
            Stamps::None => "2 b".into(),
            _ => format!("2026-{month}-14 {hour:02}:{minute:02}:{second:02}"),
        };
        lines.push(format!("{stamp} {}{end}", pick(rng, &MESSAGES)));
        for _ in 0..rng.u8(..8).saturating_sub(5) {
            lines.push(format!("  at main{end}"));
        }
        if index + 1 < count && rng.u8(..8) == 0 {
            lines.push(end.into());
        }
    }
    lines
}

/// The lines as the kubelet would keep them, some in two pieces that no rotation comes between.
fn in_envelopes(lines: &[String], rng: &mut Rng) -> Vec<String> {
    let mut wrapped = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        let time = format!("2026-03-14T{}:{:02}:00Z", 10 + index / 30, index % 30 * 2);
        wrapped.push(match line.split_once(' ').filter(|_| rng.bool()) {
            Some((start, end)) => format!("{time} stdout P {start}\n{time} stdout F  {end}"),
            None => format!("{time} stderr F {line}"),
        });
    }
    wrapped
}

fn random_steps(rng: &mut Rng) -> Vec<String> {
    let count = |rng: &mut Rng| *pick(rng, &[1, 1, 2, 3, 5, 40]);
    let time = |rng: &mut Rng| format!("2026-03-14T{:02}:{:02}", rng.u8(9..12), rng.u8(..60));
    let pattern = |rng: &mut Rng| *pick(rng, &PATTERNS);
    let mut flags = Vec::new();
    for flag in ["--keep-head", "--skip-head", "--skip-tail", "--head"] {
        if rng.u8(..7) == 0 {
            flags.push(format!("{flag} {}", count(rng)));
        }
    }
    for flag in ["--since", "--until"] {
        if rng.u8(..4) == 0 {
            flags.push(format!("{flag} {}", time(rng)));
        }
    }
    for flag in [*pick(rng, &["--from", "--from-last"]), "--to", "--exclude"] {
        if rng.u8(..8) == 0 {
            flags.push(format!("{flag} {}", pattern(rng)));
        }
    }
    if rng.u8(..3) == 0 {
        flags.push(format!("-g {}", pattern(rng)));
        flags.push((*pick(rng, &["", "", "-A1", "-B2", "-C1", "--invert-match"])).into());
    }
    match rng.u8(..6) {
        0 | 1 => flags.push(format!("-n {}", count(rng))),
        2 => flags.push(format!("-n +{}", count(rng))),
        3 => flags.push("--last".into()),
        _ => {}
    }
    let grouping = *pick(rng, &["--record-start ^2", "-M", "--paragraph"]);
    if rng.u8(..4) == 0 {
        flags.push(format!("-L {}", pick(rng, &["error", "warn", "..info"])));
    }
    let format = *pick(rng, &["--count", "--json", "--json"]);
    for flag in [grouping, "-N", "-H", format, "-r"] {
        if rng.u8(..6) == 0 {
            flags.push(flag.into());
        }
    }
    flags
}
