//! Headers in every known format, and the cache against a full reading.

use super::formats::{FORMATS, LineShape};
use super::pattern::PatternAttempt;
use super::{Header, HeaderReader, Link};
use crate::level::Level;
use crate::time::StampFinder;

/// The name, the line and the level of each sample of the rules.
fn samples() -> impl Iterator<Item = (&'static str, String, &'static str)> {
    include_str!("samples.tsv").lines().filter(|row| !row.starts_with('#')).map(|row| {
        let [name, line, level] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        (name, line.replace(r"\t", "\t").replace(r"\e", "\x1b"), level)
    })
}

fn read(reader: &mut HeaderReader<'_>, line: &[u8]) -> Header {
    reader.read(line.into(), &mut Vec::new()).0
}

/// One that has no cache from an earlier reader on this thread.
fn fresh_reader() -> HeaderReader<'static> {
    drop(HeaderReader::new(Some("another format")));
    HeaderReader::new(None)
}

fn level(header: &Header) -> Option<Level> {
    header.level.as_ref().or(header.carrier_level.as_ref()).map(|(level, _)| *level)
}

#[test]
fn each_sample_has_its_loggers_level() {
    let mut wrong = Vec::new();
    for (name, line, expected) in samples() {
        let found = level(&read(&mut fresh_reader(), line.as_bytes())).map_or("-", Level::name);
        if found != expected {
            wrong.push(format!("{name}: {found}, not {expected}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn each_row_of_the_table_fits_its_sample() {
    let mut wrong = Vec::new();
    for format in FORMATS {
        let (line, expected) = format.sample;
        let stamp = StampFinder::new(None)
            .find(line.as_bytes().into(), &mut Default::default())
            .map(|stamp| stamp.span);
        let fits = match format.shape {
            LineShape::Text(pattern) => {
                PatternAttempt::new(line.as_bytes(), stamp).matches(pattern)
            }
            LineShape::Json { marker, .. } => line.contains(&format!("\"{marker}\":")),
        };
        let header = read(&mut fresh_reader(), line.as_bytes());
        if !fits
            || level(&header) != expected
            || expected.is_none() != (header.link == Link::LevelFollows)
        {
            wrong.push(format!("{line}: {fits}, {header:?}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn no_row_keeps_the_commonest_headers_out_of_the_cache() {
    for header in [
        "2026-03-14T15:09:26.000Z INFO ",
        "2026-03-14 15:09:26,000 [INFO] ",
        "2026-03-14 15:09:26,000 - kettle - ERROR - ",
        "2026-03-14 15:09:26.000 UTC [7] LOG:  ",
        "2026-03-14T15:09:26.000Z\tERROR\t",
        "[2026-03-14 15:09:26,000] WARN ",
        "[2026-03-14 15:09:26] production.ERROR: ",
        "2026/03/14 15:09:26 [error] ",
        "15:09:26.000 [main] DEBUG ",
        "E0314 15:09:26.000000 ",
        "WARNING:",
        "time=2026-03-14T15:09:26.000Z level=INFO ",
        r#"{"level":30,"time":1773500966120,"pid":7,"hostname":""#,
        r#"{"time":"2026-03-14T15:09:26Z","level":"warn","#,
    ] {
        let (mut reader, other) = (fresh_reader(), format!("{header}other words"));
        read(&mut reader, format!("{header}a message").as_bytes());
        assert!(reader.cached_level(other.as_bytes().into()).is_some(), "{header}");
    }
}

#[test]
fn the_cache_never_changes_the_header_of_a_line_that_is_nearly_like_another() {
    let rows = FORMATS.iter().map(|format| format.sample.0.to_owned());
    let (mut random, mut cached) = (fastrand::Rng::with_seed(1), 0);
    for line in samples().map(|(_, line, _)| line).chain(rows) {
        for _ in 0..400 {
            let mut changed = line.clone().into_bytes();
            for _ in 0..random.usize(1..3) {
                let at = random.usize(..changed.len());
                changed[at] = *random.choice(b"0123456789 :-|/[]=\"Ea.\t").unwrap();
            }
            changed.truncate(random.usize(..2 * changed.len()));
            let expected = read(&mut fresh_reader(), &changed);
            let mut reader = fresh_reader();
            read(&mut reader, line.as_bytes());
            cached += u32::from(reader.cached_level(changed[..].into()).is_some());
            assert_eq!(read(&mut reader, &changed), expected, "{}", changed.escape_ascii());
        }
    }
    assert!(cached > 1000, "{cached}");
}

#[test]
fn the_order_and_the_number_of_its_fields_do_not_change_a_lines_level() {
    let mut random = fastrand::Rng::with_seed(1);
    for (fields, expected) in [
        (r#""@t":"2026-03-14T10:00:00Z" "level":"debug" "@l":"Error""#, Level::Error),
        (r#""@t":"2026-03-14T10:00:00Z" "level":"error""#, Level::Info),
        (r#""PRIORITY":"3" "level":"info" "MESSAGE":"dry""#, Level::Error),
        (r#""DownstreamStatus":502 "level":"info""#, Level::Error),
        (r#""level":50 "time":1 "hostname":"h" "severity":"info""#, Level::Error),
        (r#""level":30 "time":1 "levelname":"WARNING""#, Level::Warn),
        (r#""level":"warn" "c":"NETWORK" "s":"I""#, Level::Warn),
        (r#""lvl":"info" "loglevel":"error""#, Level::Error),
        (r#""method":"GET" "status":200 "response":500"#, Level::Error),
        ("lvl=info level=error", Level::Error),
        ("at=error lvl=info severity=fatal", Level::Error),
    ] {
        // One reader serves for all orders, so that its cache is tried too.
        let (is_json, mut reader) = (fields.starts_with('"'), fresh_reader());
        for round in 0..200 {
            let mut all: Vec<_> = fields.split(' ').map(String::from).collect();
            for extra in 0..[0, 1, 40][round % 3] {
                all.push(if is_json { format!(r#""f{extra}":1"#) } else { format!("f{extra}=1") });
            }
            random.shuffle(&mut all);
            let line = if is_json { format!("{{{}}}", all.join(",")) } else { all.join(" ") };
            assert_eq!(level(&read(&mut reader, line.as_bytes())), Some(expected), "{line}");
        }
    }
}
