//! What a query means, as the plainest program: everything in memory, one record at a time.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use regex::bytes::Regex;
use serde_json::json;

use crate::header::HeaderReader;
use crate::level::Level;
use crate::query::{Occurrence, Question, RecordRule, Split, Start, Syntax, Unit};

#[derive(Clone, Default)]
pub(super) struct Line {
    /// `None` unless it has come through a carrier.
    pub(super) carried: Option<Carried>,
    pub(super) number: usize,
    pub(super) text: Vec<u8>,
    pub(super) ending: Vec<u8>,
    /// The time on its envelope or from [`dated`], in seconds since the epoch.
    pub(super) time: Option<u64>,
}

#[derive(Clone, Default)]
pub(super) struct Carried {
    pub(super) source: usize,
    pub(super) prefix_len: usize,
    /// From the start of its first piece to the end of its last.
    pub(super) span: Range<u64>,
}

pub(super) type Record = Vec<Line>;

pub(super) fn terminator(query: &Question) -> &[u8] {
    match &query.split {
        Split::Literal(bytes) => bytes,
        Split::Newline | Split::Regex(_) => b"\n",
    }
}

pub(super) fn lines(query: &Question, text: &[u8]) -> Vec<Line> {
    let sequence = r"(?-u)\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][\t -\xFF]*(\x07|\x1b\\)";
    let stripped = query.strips_ansi.then(|| Regex::new(sequence).unwrap().replace_all(text, b""));
    let text = stripped.as_deref().unwrap_or(text);
    let pieces: Vec<(&[u8], &[u8])> = match (query.unit, &query.split) {
        (Unit::Byte, _) => text.chunks(1).map(|byte| (byte, &b""[..])).collect(),
        (Unit::Char, _) => {
            let one = Regex::new(r"(?s:.)|(?s-u:.)").unwrap();
            one.find_iter(text).map(|found| (found.as_bytes(), &b""[..])).collect()
        }
        (Unit::Record, split) => {
            let pattern = match split {
                Split::Regex(pattern) => String::from_utf8(pattern.clone()).unwrap(),
                _ => regex::escape(std::str::from_utf8(terminator(query)).unwrap()),
            };
            let (mut pieces, mut start) = (Vec::new(), 0);
            for found in Regex::new(&pattern).unwrap().find_iter(text) {
                pieces.push((&text[start..found.start()], found.as_bytes()));
                start = found.end();
            }
            pieces.extend((start < text.len()).then_some((&text[start..], &b""[..])));
            pieces
        }
    };
    let line = |(number, (text, ending)): (usize, (&[u8], &[u8]))| Line {
        number,
        text: text.to_vec(),
        ending: ending.to_vec(),
        ..Line::default()
    };
    (1..).zip(pieces).map(line).collect()
}

fn is_blank(line: &Line) -> bool {
    line.text.iter().all(|byte| b" \t\r".contains(byte))
}

fn subject(line: &Line) -> &[u8] {
    let text = &line.text[line.carried.as_ref().map_or(0, |it| it.prefix_len)..];
    text.strip_suffix(b"\r").unwrap_or(text)
}

/// It knows only the timestamps that the tests make.
pub(super) fn has_header(line: &Line) -> bool {
    subject(line).starts_with(b"2026-") || own_level(line).is_some()
}

fn own_level(line: &Line) -> Option<Level> {
    Some(HeaderReader::new(None).read(subject(line).into(), &mut Vec::new()).0.level?.0)
}

/// It knows only the traces that the tests make, which are Python's and the first line of Go's.
fn is_frame(line: &Line) -> bool {
    subject(line).starts_with(b"  File \"")
}

fn is_crash(line: &Line) -> bool {
    subject(line).starts_with(b"panic: ")
}

fn is_indented(line: &Line) -> bool {
    matches!(subject(line), [] | [b' ' | b'\t', ..])
}

/// A record's level, and whether a trace or a later line has raised it to that.
fn verdict(record: &[Line]) -> (Option<Level>, bool) {
    let words = Regex::new(r"(?i-u)\b(error|warn|info|panic|failed)\b").unwrap();
    let guess = |line: &Line| {
        let word = words.find(subject(line))?.as_bytes();
        Some(std::str::from_utf8(word).unwrap().parse().unwrap_or(Level::Error))
    };
    let mut level = record.iter().find_map(own_level).or_else(|| guess(&record[0]));
    let (mut is_raised, mut is_vouched_for) = (false, level.is_some());
    for (index, line) in record.iter().enumerate().skip(1) {
        if own_level(line).is_some() {
            is_vouched_for = true;
            if own_level(line).min(Some(Level::Error)) > level {
                (level, is_raised) = (own_level(line).min(Some(Level::Error)), true);
            }
            continue;
        }
        is_vouched_for &= is_indented(line);
        let before = &record[..index];
        let last_unindented = before.iter().rposition(|it| is_frame(it) || !is_indented(it));
        let is_under_trace = last_unindented.is_some_and(|last| {
            is_frame(&before[last])
                || is_crash(&before[last])
                || continues_trace(&before[..last], &before[last])
        });
        let is_in_trace = is_crash(line)
            || continues_trace(before, line)
            || (is_indented(line) && is_under_trace);
        if level.is_none() && guess(line).is_some() {
            (level, is_raised) = (guess(line), true);
        } else if !is_vouched_for && !is_in_trace && guess(line).min(Some(Level::Error)) > level {
            (level, is_raised) = (guess(line).min(Some(Level::Error)), true);
        }
    }
    let has_crash = record.iter().any(is_crash);
    if (has_crash && level < Some(Level::Error))
        || (record.iter().any(is_frame) && level < Some(Level::Warn))
    {
        return (Some(Level::Error), true);
    }
    (level, is_raised)
}

fn level(record: &[Line]) -> Option<Level> {
    verdict(record).0
}

/// The first line after Python's frames is its exception, whatever it says.
fn continues_trace(record: &[Line], line: &Line) -> bool {
    let last = record.iter().rfind(|it| is_frame(it) || !is_indented(it));
    own_level(line).is_none() && last.is_some_and(is_frame)
}

fn matcher(patterns: &[Vec<u8>], syntax: Syntax) -> impl Fn(&[Line]) -> bool + use<> {
    let compile = |pattern: &Vec<u8>| {
        let mut pattern = String::from_utf8(pattern.clone()).unwrap();
        if syntax.fixed {
            pattern = regex::escape(&pattern);
        }
        if syntax.whole_word {
            pattern = format!(r"\b{{start-half}}(?:{pattern})\b{{end-half}}");
        }
        regex::RegexBuilder::new(&pattern).case_insensitive(syntax.ignore_case).build().unwrap()
    };
    let regexes: Vec<_> = patterns.iter().map(compile).collect();
    move |record| {
        record.iter().any(|line| {
            let has_crlf = line.ending == b"\n" && line.text.ends_with(b"\r");
            let mut text = String::new();
            for chunk in line.text[..line.text.len() - usize::from(has_crlf)].utf8_chunks() {
                text += chunk.valid();
                text += &"\u{FFFD}".repeat(chunk.invalid().len());
            }
            regexes.iter().any(|regex| regex.is_match(&text))
        })
    }
}

pub(super) fn records(query: &Question, text: &[u8]) -> Vec<Record> {
    group(query, lines(query, text))
}

/// What the lines of one source have left open.
#[derive(Default)]
struct Open {
    record: usize,
    end: u64,
    header_end: Option<u64>,
    time: Option<u64>,
}

fn group_by_headers(lines: Vec<Line>, reach: u64) -> Vec<Record> {
    let (mut records, mut sources) = (Vec::<Record>::new(), BTreeMap::<usize, Open>::new());
    let mut offset = 0;
    for line in lines {
        let span = offset..offset + (line.text.len() + line.ending.len()) as u64;
        let Carried { source, span, .. } =
            line.carried.clone().unwrap_or(Carried { span, ..Carried::default() });
        offset = span.end;
        let before = sources.remove(&source).filter(|it| span.start - it.end <= reach);
        let goes_on = before.as_ref().is_some_and(|open| {
            let record = &records[open.record];
            let is_plain = !has_header(&line) && !is_indented(&line);
            if is_plain && line.time.zip(open.time).is_some_and(|(now, last)| now > last + 1) {
                return false;
            }
            let has_header_or_trace =
                record.iter().any(|it| has_header(it) || is_frame(it) || is_crash(it));
            let is_in_reach = open.header_end.is_some_and(|end| span.start - end < reach);
            continues_trace(record, &line)
                || is_indented(&line)
                || (is_plain && is_in_reach && (has_header_or_trace || line.time.is_none()))
        });
        let mut open = before.unwrap_or_default();
        if !goes_on {
            open.record = records.len();
            records.push(Vec::new());
        }
        open.end = span.end;
        open.header_end = has_header(&line).then_some(span.end).or(open.header_end);
        open.time = line.time.filter(|_| !subject(&line).is_empty()).or(open.time);
        records[open.record].push(line);
        sources.insert(source, open);
    }
    records
}

pub(super) fn group(query: &Question, lines: Vec<Line>) -> Vec<Record> {
    if query.group == RecordRule::Multiline {
        return group_by_headers(lines, query.reach);
    }
    let opens = match &query.group {
        RecordRule::StartingAt(pattern) => {
            Some(matcher(std::slice::from_ref(pattern), Syntax::default()))
        }
        _ => None,
    };
    let mut records: Vec<Record> = Vec::new();
    for line in lines {
        let continues = records.last().is_some_and(|record| match (&query.group, &opens) {
            (_, Some(opens)) => !opens(std::slice::from_ref(&line)),
            (RecordRule::Paragraph, _) => {
                is_blank(&line)
                    || !is_blank(&record[record.len() - 1])
                    || record.iter().all(is_blank)
            }
            _ => false,
        });
        match records.last_mut() {
            Some(record) if continues => record.push(line),
            _ => records.push(vec![line]),
        }
    }
    records
}

/// `is_in_period` is told all records but the header, and says which of them stay.
pub(super) fn window(
    query: &Question,
    mut records: Vec<Record>,
    mut is_in_period: impl FnMut(&Record) -> bool,
) -> Vec<Record> {
    records.drain(..records.len().min(query.keep_head as usize));
    let unskipped =
        query.skip_head as usize..records.len().saturating_sub(query.skip_tail as usize);
    let mut indexes = 0..;
    records.retain(|record| {
        let index = indexes.next().unwrap();
        is_in_period(record) && unskipped.contains(&index)
    });
    if let Some((occurrence, pattern)) = &query.anchor {
        let matches = matcher(std::slice::from_ref(pattern), query.syntax);
        let start = match occurrence {
            Occurrence::First => records.iter().position(|record| matches(record)),
            Occurrence::Last => records.iter().rposition(|record| matches(record)),
        };
        records.drain(..start.unwrap_or(records.len()));
    }
    if let Some(pattern) = &query.to {
        let matches = matcher(std::slice::from_ref(pattern), query.syntax);
        let mut tried = usize::from(query.anchor.is_some())..records.len();
        records.truncate(tried.find(|at| matches(&records[*at])).map_or(usize::MAX, |at| at + 1));
    }
    records
}

pub(super) fn candidates(query: &Question, window: &[Record]) -> Vec<usize> {
    let Some(grep) = &query.grep else { return (0..window.len()).collect() };
    let matches = matcher(&grep.patterns, query.syntax);
    let is_excluded = matcher(&grep.excluded, query.syntax);
    let has_wanted_level = |record: &[Line]| match &grep.levels {
        Some(levels) => level(record).is_some_and(|level| levels.contains(&level)),
        None => true,
    };
    (0..window.len())
        .filter(|at| grep.patterns.is_empty() || matches(&window[*at]) != grep.invert)
        .filter(|at| !is_excluded(&window[*at]) && has_wanted_level(&window[*at]))
        .collect()
}

pub(super) fn take(start: Start, candidates: &[usize]) -> Vec<usize> {
    let is_taken = |rank: u64| match start {
        Start::After(n) => rank >= n,
        Start::Ends { first, last } => rank < first || candidates.len() as u64 - rank <= last,
    };
    (0..).zip(candidates).filter(|(rank, _)| is_taken(*rank)).map(|(_, index)| *index).collect()
}

pub(super) fn print(query: &Question, window: &[Record], selected: &[usize]) -> Vec<u8> {
    let selected = &selected[..selected.len().min(query.take.limit.unwrap_or(u64::MAX) as usize)];
    if query.print.count {
        return format!("{}\n", selected.len()).into_bytes();
    }
    let (before, after) = (query.context.before as usize, query.context.after as usize);
    let near = |index: &usize| index.saturating_sub(before)..window.len().min(index + after + 1);
    let shown: BTreeSet<_> = selected.iter().flat_map(near).collect();
    let mut pieces = Vec::new();
    for &index in &shown {
        if query.print.group_marks && !pieces.is_empty() && !shown.contains(&(index - 1)) {
            pieces.push([b"--", terminator(query)].concat());
        }
        pieces.push(show(query, &window[index], if selected.contains(&index) { ':' } else { '-' }));
        let is_paragraph = query.print.reverse && query.group == RecordRule::Paragraph;
        if is_paragraph && !window[index].last().is_some_and(is_blank) {
            pieces.last_mut().unwrap().extend(terminator(query));
        }
    }
    if query.print.reverse {
        pieces.reverse();
    }
    pieces.concat()
}

fn show(query: &Question, record: &[Line], mark: char) -> Vec<u8> {
    if query.print.describes {
        return describe(query, record, mark);
    }
    let mut bytes = Vec::new();
    for line in record {
        if query.print.line_numbers {
            bytes.extend(format!("{}{mark}", line.number).bytes());
        }
        let gets_ending = line.ending.is_empty()
            && (query.print.reverse
                || query.grep.is_some()
                || (query.print.count && query.unit == Unit::Record));
        bytes.extend(
            [&line.text[..], if gets_ending { terminator(query) } else { &line.ending }].concat(),
        );
    }
    bytes
}

/// The JSON for a record of a timed log, without its `file`.
fn describe(query: &Question, record: &[Line], mark: char) -> Vec<u8> {
    let texts: Vec<_> = record.iter().map(|line| String::from_utf8_lossy(&line.text)).collect();
    let time = record[0]
        .time
        .map(|seconds| jiff::Timestamp::from_second(seconds as i64).unwrap().to_string());
    let line = if query.print.line_numbers {
        format!(r#""line":{},"#, record[0].number)
    } else {
        String::new()
    };
    let context = if mark == '-' { r#","context":true"# } else { "" };
    let (level, is_raised) = verdict(record);
    let is_guessed =
        is_raised || (level.is_some() && record.iter().all(|it| own_level(it).is_none()));
    let context = if is_guessed { format!(r#","guessed":true{context}"#) } else { context.into() };
    let (time, level, text) = (json!(time), json!(level.map(Level::name)), json!(texts.join("\n")));
    format!("{{{line}\"time\":{time},\"level\":{level},\"text\":{text}{context}}}\n").into_bytes()
}

/// Gives the first line of each record that record's time.
pub(super) fn dated(mut records: Vec<Record>) -> Vec<Record> {
    let mut time = None;
    for record in &mut records {
        time = own_time(record).or(time);
        record[0].time = time;
    }
    records
}

pub(super) fn run(
    query: &Question,
    text: &[u8],
    is_in_period: impl FnMut(&Record) -> bool,
) -> Vec<u8> {
    select(query, records(query, text), is_in_period)
}

pub(super) fn select(
    query: &Question,
    records: Vec<Record>,
    is_in_period: impl FnMut(&Record) -> bool,
) -> Vec<u8> {
    let header = header(query, &records);
    let window = window(query, records, is_in_period);
    [header, print(query, &window, &take(query.take.start, &candidates(query, &window)))].concat()
}

pub(super) fn header(query: &Question, records: &[Record]) -> Vec<u8> {
    records.iter().take(query.keep_head as usize).flat_map(|it| show(query, it, ':')).collect()
}

/// The time in a record of a timed log, in seconds since the epoch.
pub(super) fn own_time(record: &Record) -> Option<u64> {
    let time = |line: &Line| {
        std::str::from_utf8(line.text.get(..20)?).ok()?.parse::<jiff::Timestamp>().ok()
    };
    record.iter().find_map(|line| line.time.or(time(line).map(|time| time.as_second() as u64)))
}

pub(super) fn in_period([since, until]: [Option<u64>; 2]) -> impl FnMut(&Record) -> bool {
    let mut time = None;
    move |record| {
        time = own_time(record).or(time);
        time >= since && until.is_none_or(|until| time < Some(until))
    }
}
