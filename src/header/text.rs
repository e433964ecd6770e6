//! The level that is a word among the fields of a plain line.
//!
//! The line is walked token by token. Times, numbers, brackets and names with punctuation in them are
//! fields. A level in capitals counts anywhere among those, and one in small letters where it has a
//! field to itself. The header is over at the second plain word, since the first may be the name of
//! a logger, or at the first if the line has no timestamp.

use std::cmp::Reverse;
use std::ops::Range;

use super::json::{self, LevelKey};
use super::meaning::{Finding, Link};
use crate::level::{self, Clarity, Level, Scale};
use crate::line::Padded;
use crate::line::fields::{Field, Fields, Token, Tokens, Value};

/// No header has more fields than this before its level, those of logfmt aside.
const MOST_FIELDS: usize = 20;
/// PostgreSQL's prefix is the user's to choose, and is taken to be no longer than this.
const LONGEST_PREFIX: usize = 512;
/// PostgreSQL has these in place of a level, in the lines that add to a record.
const SUPPLEMENTS: &[&[u8]] =
    &[b"DETAIL", b"HINT", b"QUERY", b"CONTEXT", b"LOCATION", b"STATEMENT", b"BACKTRACE"];

/// What the fields of `line` say, whose own timestamp is at `stamp`.
pub(super) fn find(line: &[u8], stamp: Option<Range<usize>>) -> Finding {
    let postgresql =
        postgresql_severity(line, stamp.as_ref().filter(|it| it.start == 0).map_or(0, |it| it.end));
    let end = postgresql.as_ref().map_or(line.len(), |(start, _)| *start);
    let mut walk =
        HeaderWalk { line, stamp, names: 0, fallback: None, best_key: None, evidence_len: Some(0) };
    let mut tokens = Tokens::new(&line[..end]);
    let step = walk.run(&mut tokens);
    // A bracket that is not closed here may be closed in another line that starts alike.
    let is_cacheable = tokens.unclosed_count == 0;
    let evidence_len = walk.evidence_len.filter(|_| is_cacheable && postgresql.is_none());
    let finding = match step {
        FieldStep::Found(finding) if is_cacheable => Some(finding),
        FieldStep::Found(finding) => Some(Finding { evidence_len: None, ..finding }),
        FieldStep::MessageBegins if walk.stamp.is_none() => walk.fallback,
        FieldStep::MessageBegins | FieldStep::GoOn => {
            postgresql.map(|(_, it)| it).or(walk.fallback)
        }
    };
    finding.unwrap_or(Finding { evidence_len, ..Finding::default() })
}

/// Returns false if `line` has no colon before two spaces, as PostgreSQL has after its level.
#[inline]
pub(super) fn may_be_postgresql(line: Padded<'_>) -> bool {
    let found = line.at_most(2 * LONGEST_PREFIX).find_in_windows(2, |_, window| {
        let spaces = window.bits(|byte| byte == b' ');
        (window.bits(|byte| byte == b':') & spaces >> 1 & spaces >> 2 != 0).then_some(())
    });
    found.is_some()
}

/// Where a word such as `LOG` starts that has a colon and two spaces after it, and what it means.
fn postgresql_severity(line: &[u8], from: usize) -> Option<(usize, Finding)> {
    let prefix = &line[from..line.len().min(from + LONGEST_PREFIX)];
    let end =
        from + memchr::memchr_iter(b':', prefix).find(|at| prefix[*at..].starts_with(b":  "))?;
    let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric();
    let span = end - line[..end].iter().rev().take_while(is_in_word).count()..end;
    let word = &line[span.clone()];
    if SUPPLEMENTS.contains(&word) {
        return Some((span.start, Finding::linked(Link::Supplement)));
    }
    let (level, _) = level::of_word(word).filter(|_| is_shouted(word))?;
    Some((span.start, Finding::of(level, span, end + 3)))
}

enum FieldStep {
    Found(Finding),
    MessageBegins,
    GoOn,
}

struct HeaderWalk<'a> {
    line: &'a [u8],
    stamp: Option<Range<usize>>,
    /// How many plain words it has passed.
    names: usize,
    /// A level that could also be a name or a user's value, and counts only if no other comes.
    fallback: Option<Finding>,
    /// The rank of the fallback, if that is from a key of logfmt.
    best_key: Option<(LevelKey, Reverse<Level>)>,
    /// How many bytes show that the fields so far have no level. It is `None` once other digits, or
    /// bytes at any distance, could have given one.
    evidence_len: Option<usize>,
}

impl HeaderWalk<'_> {
    fn run(&mut self, tokens: &mut Tokens<'_>) -> FieldStep {
        let mut fields = 0;
        if let Some(Range { start: 0, end }) = self.stamp {
            tokens.skip_to(end);
        }
        while let Some(token) = tokens.next().filter(|_| fields < MOST_FIELDS) {
            let start = token.span.start;
            // A word is judged by the two bytes after the spaces behind it.
            let after = self.line[token.span.end..].trim_ascii_start();
            self.rely_on(self.line.len() - after.len() + 2);
            if let Some(object) = Fields::json(self.line, start) {
                self.evidence_len = None;
                // After a word it is data in a message, and not the entry itself.
                let found = if self.names == 0 { json::find(self.line, object) } else { None };
                return found.map_or(FieldStep::MessageBegins, FieldStep::Found);
            }
            let may_be_key = !token.is_group && token.letters < token.span.len();
            let step = if may_be_key
                && let Some(field) = Fields::logfmt(self.line, start).and_then(|mut it| it.next())
            {
                tokens.skip_to(
                    field.span().end + usize::from(matches!(field.value, Value::Quoted(_))),
                );
                self.evidence_len = None;
                self.logfmt_field(&field)
            } else {
                fields += 1;
                if token.is_group { self.group(token.span) } else { self.word(&token) }
            };
            if !matches!(step, FieldStep::GoOn) {
                return step;
            }
        }
        self.rely_on(self.line.len() + 1);
        if fields < MOST_FIELDS { FieldStep::GoOn } else { FieldStep::MessageBegins }
    }

    fn rely_on(&mut self, len: usize) {
        self.evidence_len = self.evidence_len.map(|so_far| so_far.max(len));
    }

    fn logfmt_field(&mut self, field: &Field<'_>) -> FieldStep {
        let (text, span) = (field.text(self.line), field.span());
        // Heroku writes `at=error`.
        let is_at_level = field.key == b"at" && level::is_level(text);
        let key = if is_at_level { Some(LevelKey::Level) } else { LevelKey::named(field.key) };
        match (key, key.and_then(|key| key.level_of(text))) {
            (Some(LevelKey::Level), Some(level)) if field.key == b"level" => {
                return FieldStep::Found(Finding::of(level, span.clone(), span.end + 1));
            }
            // Of several other keys the likeliest wins, or else the worst, wherever they stand.
            (Some(key), Some(level)) => {
                let rank = (key, Reverse(level));
                if self.best_key.is_none_or(|best| rank < best) {
                    self.best_key = Some(rank);
                    self.fallback = Some(Finding::of_whole_line(level, span));
                }
            }
            _ if let Some((level, Clarity::Clear)) = level::of_word(text)
                && is_shouted(text)
                && self.stamp.is_some() =>
            {
                self.fall_back_on(level, span)
            }
            _ => {}
        }
        FieldStep::GoOn
    }

    fn fall_back_on(&mut self, level: Level, span: Range<usize>) {
        self.fallback.get_or_insert(Finding::of_whole_line(level, span));
    }

    /// Reads a field that is in brackets or quotes.
    fn group(&mut self, span: Range<usize>) -> FieldStep {
        let (line, opener, inner) =
            (self.line, self.line[span.start], span.start + 1..span.end - 1);
        let text = &line[inner.clone()];
        let has_stamp = self.overlaps_stamp(&span);
        if opener == b'"' && text.contains(&b' ') && !has_stamp {
            self.evidence_len = None;
            return of_request(line, span).map_or(FieldStep::MessageBegins, FieldStep::Found);
        }
        if opener == b'"' && line[span.end..].starts_with(b":") {
            // It is a key, as in `"error": null`.
            return FieldStep::GoOn;
        }
        // Words with spaces between them may be the name of a thread.
        let is_fields = has_stamp || !text.contains(&b' ');
        for part in parts(line, inner.clone(), |it| matches!(it, b' ' | b':' | b'/' | b'|' | b','))
        {
            let word = &line[part.clone()];
            let is_alone = text.trim_ascii().len() == word.len();
            let level = match (word, level::of_word(word)) {
                ([letter], _) if opener == b'[' && is_alone => level::of_letter(*letter),
                (_, Some((level, Clarity::Doubtful))) if is_alone => {
                    word[0].is_ascii_uppercase().then_some(level)
                }
                (_, Some((level, Clarity::Clear))) if is_alone => Some(level),
                (_, Some((level, Clarity::Clear))) if is_shouted(word) => {
                    if !is_fields && line[part.start - 1] != b'/' {
                        self.fall_back_on(level, part);
                        continue;
                    }
                    Some(level)
                }
                // Apache writes `[core:crit]`.
                (_, Some((level, Clarity::Clear))) if is_fields && part.end == inner.end => {
                    (line[part.start - 1] == b':' && line[part.start - 2] != b':').then_some(level)
                }
                _ => None,
            };
            if let Some(level) = level {
                return FieldStep::Found(Finding::of(level, part, span.end + 1));
            }
        }
        FieldStep::GoOn
    }

    fn word(&mut self, token: &Token) -> FieldStep {
        let (line, span) = (self.line, token.span.clone());
        let word = &line[span.clone()];
        if word.starts_with(b"/") {
            return FieldStep::MessageBegins;
        }
        let letters = token.letters;
        let is_delimiter = |it| matches!(it, b':' | b'|' | b',' | b';' | b'/' | b')');
        let finding = if letters == word.len() {
            self.level_in_word(span.clone(), span.start)
        } else {
            parts(line, span.start..span.end.min(span.start + LONGEST_PREFIX), is_delimiter)
                .find_map(|part| self.level_in_word(part, span.start))
        };
        if let Some(finding) = finding {
            return FieldStep::Found(finding);
        }
        let rest = line[span.end..].trim_ascii_start();
        let is_column = line[span.end..].starts_with(b"\t")
            || matches!(rest, [b'|' | b'[', ..] | [b'-', b' ', ..]);
        let name = word.strip_suffix(b":").unwrap_or(word);
        let is_plain = letters > 0 && letters == name.len();
        if self.stamp.is_none() {
            let is_label = name.len() < word.len() && name.iter().any(u8::is_ascii_alphabetic);
            return if is_label || (is_plain && !is_column) {
                FieldStep::MessageBegins
            } else {
                FieldStep::GoOn
            };
        }
        // A word in capitals is a category, such as `KERNEL`.
        if is_plain && !is_column && !is_shouted(name) && !self.overlaps_stamp(&span) {
            self.names += 1;
        }
        if self.names > 1 { FieldStep::MessageBegins } else { FieldStep::GoOn }
    }

    /// The level that is `part` of the word which starts at `word_start`.
    fn level_in_word(&self, mut part: Range<usize>, word_start: usize) -> Option<Finding> {
        let line = self.line;
        let has_colon = line[part.end..].starts_with(b":");
        // Monolog writes `production.ERROR:`.
        if has_colon && let Some(dot) = memchr::memrchr(b'.', &line[part.clone()]) {
            part.start += dot + 1;
            if self.stamp.is_none() || !is_shouted(&line[part.clone()]) {
                return None;
            }
        }
        let word = &line[part.clone()];
        let (level, clarity) = level::of_stepped_word(word)?;
        if clarity == Clarity::Clear && is_shouted(word) {
            // The bytes after it must show that it is no key of logfmt.
            return Some(Finding::of(level, part.clone(), part.end + 1));
        }
        let after = &line[part.end..];
        let spaces = after.iter().take_while(|byte| **byte == b' ').count();
        let is_first = part.start == word_start || b"|,;".contains(&line[part.start - 1]);
        let has_own_field = spaces > 1
            || matches!(after[spaces..], [b':' | b'|' | b'\t' | b'[', ..] | [b'-', b' ', ..])
            || (self.stamp.is_some() && matches!(after, [b',' | b';' | b'/', ..]));
        let counts = match clarity {
            Clarity::Vague => false,
            Clarity::Doubtful => is_shouted(word) && has_own_field && self.names == 0,
            // `Error:` is how JavaScript starts an exception, and `::` is in the path of a module.
            Clarity::Clear if line.starts_with(b"Error:") || after.starts_with(b"::") => false,
            Clarity::Clear if matches!(line[..part.start], [.., b' ', b'n' | b'N', b'o', b' ']) => {
                false
            }
            Clarity::Clear if let Some(stamp) = &self.stamp => {
                let between = line.get(stamp.end..part.start).unwrap_or(b"a");
                let follows_stamp = !between.iter().any(u8::is_ascii_alphabetic);
                has_own_field
                    || (follows_stamp && word[0].is_ascii_lowercase() && level::is_keyword(word))
            }
            Clarity::Clear => has_own_field,
        };
        let evidence_len = part.end + spaces + 2;
        (counts && is_first).then(|| Finding::of(level, part, evidence_len))
    }

    fn overlaps_stamp(&self, span: &Range<usize>) -> bool {
        self.stamp.as_ref().is_some_and(|stamp| stamp.start < span.end && span.start < stamp.end)
    }
}

/// The level of an access log, whose quoted request is the next after `from`. It is in the status.
pub(super) fn of_access_log(line: &[u8], from: usize) -> Option<Finding> {
    let start = from + memchr::memchr(b'"', &line[from..])?;
    of_request(line, start..start)
}

/// The status after the request that is quoted from the start of `span` on.
fn of_request(line: &[u8], span: Range<usize>) -> Option<Finding> {
    let mut end = span.start + 1;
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
    Some(Finding::of_whole_line(level::of_number(Scale::Http, status)?, end + 1..end + 4))
}

fn is_shouted(word: &[u8]) -> bool {
    !word.iter().any(u8::is_ascii_lowercase)
}

/// The ranges of `range` between delimiters, but for the empty ones.
fn parts(
    line: &[u8],
    Range { start: mut at, end }: Range<usize>,
    is_delimiter: impl Fn(u8) -> bool,
) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let start = at + line[at..end].iter().position(|byte| !is_delimiter(*byte))?;
        at = start + line[start..end].iter().take_while(|byte| !is_delimiter(**byte)).count();
        Some(start..at)
    })
}
