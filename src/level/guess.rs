//! The guess for a line whose logger gave it no level: the first whole word that names one, or that
//! tells of a failure.

use std::ops::Range;

use super::spelling::{self, Clarity, Level, SPELLINGS};
use crate::line::Padded;

/// These name a level, but in a sentence they mean something else.
const EVERYDAY_WORDS: &[&[u8]] =
    &[b"alert", b"information", b"informational", b"finer", b"finest", b"silly", b"verb"];
/// In small letters these are file types and the like, as in `server.crt`.
const ABBREVIATIONS: &[&[u8]] =
    &[b"inf", b"crt", b"ftl", b"trc", b"dbg", b"trac", b"pani", b"noti"];
/// The values with which a key such as `error` says that there was none.
const NO_VALUES: &[&[u8]] = &[b"", b"0", b"false", b"null", b"nil", b"none"];

/// The words of failure, which all mean `error`. Each has a sample line, which is its test. A text in
/// small letters is found in any case.
#[rustfmt::skip]
const FAILURES: &[(&str, &str)] = &[
    ("failed", "the kettle failed"),
    ("failure", "authentication failure"),
    ("exception", "an Exception was thrown"),
    // The kernel
    ("segfault", "kettle[7]: segfault at 0 ip 00005590 sp 00007ffd"),
    ("out of memory", "Out of memory: Killed process 812 (java)"),
    ("BUG:", "watchdog: BUG: soft lockup - CPU#3 stuck for 23s!"),
    ("Oops:", "Oops: 0002 [#1] SMP"),
    ("general protection fault", "traps: kettle[7] general protection fault ip:7f10"),
    ("blocked for more than", "task kettle:7 blocked for more than 120 seconds."),
    ("invoked oom-killer", "java invoked oom-killer: gfp_mask=0x100cca"),
    // The C library
    ("no space left on device", "cp: /data/dump: No space left on device"),
    ("disk quota exceeded", "tar: a.log: Disk quota exceeded"),
    ("read-only file system", "touch: /a: Read-only file system"),
    ("too many open files", "accept4: too many open files"),
    ("cannot allocate memory", "fork: Cannot allocate memory"),
    ("no such file or directory", "cat: a.txt: No such file or directory"),
    ("permission denied", "sh: 1: ./run: Permission denied"),
    ("connection timed out", "ssh: connect to host pot port 22: Connection timed out"),
    ("connection refused", "dial tcp 192.0.2.1:5432: connect: connection refused"),
    ("no route to host", "connect: No route to host"),
    ("network is unreachable", "sendto: Network is unreachable"),
    // The shell and the toolchain
    ("segmentation fault", "run.sh: line 2: 7 Segmentation fault ./kettle"),
    ("core dumped", "run.sh: line 2: 7 Aborted (core dumped) ./kettle"),
    ("command not found", "run.sh: line 2: jq: command not found"),
    ("undefined reference", "a.c:(.text+0x5): undefined reference to `boil'"),
    ("multiple definition of", "ld: b.o:(.bss+0x0): multiple definition of `pot'"),
];
/// This is what `make` says after its name, at any depth.
const MAKE_FAILURE: &[u8] = b": *** ";

/// For each three letters, a bit that is set if a keyword starts with them. That turns nearly all
/// other words away.
static IS_START: [u32; 1 << 10] = {
    const fn add(bits: &mut [u32; 1 << 10], keyword: &[u8]) {
        bits[pair_index(keyword[0], keyword[1])] |= 1 << (keyword[2] & 31);
    }
    let mut bits = [0; 1 << 10];
    let (mut spellings, mut failures) = (SPELLINGS, FAILURES);
    while let [(spelling, _, clarity), rest @ ..] = spellings {
        if matches!(clarity, Clarity::Clear) {
            add(&mut bits, spelling.as_bytes());
        }
        spellings = rest;
    }
    while let [(failure, _), rest @ ..] = failures {
        add(&mut bits, failure.as_bytes());
        failures = rest;
    }
    bits
};

/// For each first letter, a bit for each of the [`FAILURES`] that has it.
static FAILURES_BY_INITIAL: [u32; 32] = {
    let (mut rows, mut row) = ([0; 32], 0);
    while row < FAILURES.len() {
        rows[(FAILURES[row].0.as_bytes()[0] & 31) as usize] |= 1 << row;
        row += 1;
    }
    rows
};

/// The low five bits of a letter are its place in the alphabet, in either case.
const fn pair_index(first: u8, second: u8) -> usize {
    ((first & 31) as usize) << 5 | (second & 31) as usize
}

/// The level that `text` is taken to have, and the word that it is taken from. Its message starts at
/// `message`, behind any timestamp.
#[inline]
pub(crate) fn guess(text: Padded<'_>, message: usize) -> Option<(Level, Range<usize>)> {
    let mut follows_word = 0;
    text.find_in_windows(0, |start, window| {
        let letters = window.bits(|byte| byte.is_ascii_alphabetic());
        let in_words = letters | window.bits(|byte| byte.is_ascii_digit() | (byte == b'_'));
        let word_starts = letters & !(in_words << 1 | follows_word);
        let colons = window.bits(|byte| byte == b':') & !(in_words >> 1);
        follows_word = in_words >> 63;
        let mut places = word_starts | colons;
        while places != 0 {
            let at = start + places.trailing_zeros() as usize;
            places &= places - 1;
            let found = match text[at..] {
                [b':', ..] => failure_before_colon(&text, at),
                [first, second, third, ..]
                    if IS_START[pair_index(first, second)] >> (third & 31) & 1 == 1 =>
                {
                    keyword(&text[at..]).map(|(level, len)| (level, at..at + len))
                }
                _ => continue,
            };
            if let Some((level, word)) = &found
                && counts(&text, *level, word.clone(), message)
            {
                return found;
            }
        }
        None
    })
}

/// Returns true if `word`, by itself, names a level or a failure.
pub(crate) fn is_keyword(word: &[u8]) -> bool {
    keyword(word).is_some()
}

/// The level and the length of the keyword that `text` starts with.
fn keyword(text: &[u8]) -> Option<(Level, usize)> {
    let mut rows = FAILURES_BY_INITIAL[usize::from(text.first()? & 31)];
    while rows != 0 {
        let failure = FAILURES[rows.trailing_zeros() as usize].0.as_bytes();
        rows &= rows - 1;
        let Some((start, rest)) = text.split_at_checked(failure.len()) else { continue };
        let is_same = start.iter().zip(failure).all(|(byte, wanted)| {
            byte == wanted || (failure[0].is_ascii_lowercase() && byte.eq_ignore_ascii_case(wanted))
        });
        if is_same && rest.first().is_none_or(|next| !is_in_word(*next)) {
            return Some((Level::Error, failure.len()));
        }
    }
    let word = &text[..text.iter().take_while(|byte| is_in_word(**byte)).count()];
    let (level, Clarity::Clear) = spelling::of_word(word)? else { return None };
    let is_everyday = EVERYDAY_WORDS.iter().any(|it| it.eq_ignore_ascii_case(word));
    (!is_everyday && !ABBREVIATIONS.contains(&word)).then_some((level, word.len()))
}

/// Finds the name of an exception, or that of `make`, before the colon at `colon`.
#[inline]
fn failure_before_colon(text: &[u8], colon: usize) -> Option<(Level, Range<usize>)> {
    let before = &text[..colon];
    if text[colon..].starts_with(MAKE_FAILURE) {
        let start = memchr::memmem::rfind(&before[colon.saturating_sub(10)..], b"make")?;
        return Some((
            Level::Error,
            colon.saturating_sub(10) + start..colon + MAKE_FAILURE.len() - 1,
        ));
    }
    let stem = before.strip_suffix(b"Error").or_else(|| before.strip_suffix(b"Exception"))?;
    let stem_len = stem.iter().rev().take_while(|byte| is_in_word(**byte)).count();
    // `lastError:` is a key, and `Error::` is in the path of a module.
    let is_type = stem_len > 0 && stem[stem.len() - stem_len].is_ascii_uppercase();
    (is_type && !text[colon..].starts_with(b"::"))
        .then_some((Level::Error, stem.len() - stem_len..colon))
}

/// Returns false if the keyword at `word` is part of a name, is denied, or is a key that says nothing.
fn counts(text: &[u8], level: Level, word: Range<usize>, message: usize) -> bool {
    let (before, after) = (&text[..word.start], &text[word.end..]);
    let goes_on = matches!(after, [b'-' | b'.' | b'/', next, ..] if next.is_ascii_alphanumeric());
    if (goes_on || before.ends_with(b"/")) && text[word].iter().any(u8::is_ascii_lowercase) {
        return false;
    }
    if let [b'=', value @ ..] | [b'"' | b'\'', b':', value @ ..] = after {
        let value = if after[0] == b'=' { value } else { value.trim_ascii_start() };
        let value = value.strip_prefix(b"\"").or(value.strip_prefix(b"<")).unwrap_or(value);
        let value =
            &value[..value.iter().take_while(|byte| !b" \t,;\"')>}]".contains(byte)).count()];
        return level >= Level::Error && !NO_VALUES.iter().any(|it| it.eq_ignore_ascii_case(value));
    }
    let Some(before) = before.strip_suffix(b" ") else { return true };
    match split_last_word(before) {
        (_, last) if last.eq_ignore_ascii_case(b"no") => false,
        // `9 passed, 0 failed` is a count, and `rank 0 failed` is not.
        (before_zero, b"0") => {
            let before_zero = before_zero.trim_ascii_end();
            !(before_zero.len() <= message
                || matches!(before_zero.last(), Some(b',' | b';' | b'('))
                || split_last_word(before_zero).1 == b"with")
        }
        _ => true,
    }
}

fn split_last_word(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.len() - text.iter().rev().take_while(|byte| is_in_word(**byte)).count())
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

#[cfg(test)]
mod tests {
    use super::*;

    fn guess(text: Padded<'_>) -> Option<(Level, Range<usize>)> {
        super::guess(text, 0)
    }

    #[test]
    fn each_word_of_failure_decides_in_its_sample() {
        for (failure, sample) in FAILURES {
            let (level, word) = guess(sample.as_bytes().into()).expect(sample);
            assert_eq!(level, Level::Error);
            assert!(sample[word].eq_ignore_ascii_case(failure), "{sample}");
        }
    }

    #[test]
    fn a_keyword_is_found_wherever_it_stands_and_only_as_a_whole_word() {
        let keywords = "trace debug dbug verbose VRB info INF notice warn Warning wrn error err EROR severe \
                        fail fatal FTL critical crit emerg panic dpanic failed Failure exception segfault";
        for keyword in keywords.split_whitespace().chain(["Out of memory"]) {
            for before in 0..140 {
                let text = |left, right| format!("{}{left}{keyword}{right}", "x".repeat(before));
                let found = guess(text(":", " x").as_bytes().into()).map(|(_, word)| word);
                assert_eq!(found, Some(before + 1..before + 1 + keyword.len()), "{keyword}");
                for (left, right) in [("x", ""), ("_", ""), ("7", ""), (" ", "s"), (" ", "_id")] {
                    assert_eq!(
                        guess(text(left, right).as_bytes().into()),
                        None,
                        "{left}{keyword}{right}"
                    );
                }
            }
        }
    }

    #[test]
    fn everyday_english_is_no_keyword() {
        assert_eq!(
            guess(
                b"a log of the note: fine, alert, config, system, success, server.crt"[..].into()
            ),
            None
        );
    }
}
