//! Headers in every known format, and the short way against the long one.

use super::{Header, RecentHeaders, read_header};

/// Each format's name, its line and its level.
fn formats() -> impl Iterator<Item = (&'static str, String, &'static str)> {
    include_str!("formats.tsv").lines().filter(|row| !row.starts_with('#')).map(|row| {
        let [name, line, level] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        (name, line.replace(r"\t", "\t").replace(r"\e", "\x1b"), level)
    })
}

fn level_name(header: &Header) -> &'static str {
    match header {
        Header::Levelled(found) => found.level.name(),
        Header::Continuation => "+",
        Header::Unlevelled => "-",
    }
}

#[test]
fn each_format_has_its_loggers_level() {
    let mut wrong = Vec::new();
    for (name, line, level) in formats() {
        let read = level_name(&read_header(line.as_bytes()));
        if read != level {
            wrong.push(format!("{name}: {read}, not {level}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_recent_header_never_changes_the_level_of_a_line_that_is_nearly_like_it() {
    let mut random = fastrand::Rng::with_seed(1);
    for (name, line, _) in formats() {
        for _ in 0..400 {
            let mut changed = line.clone().into_bytes();
            for _ in 0..random.usize(1..3) {
                let at = random.usize(..changed.len());
                changed[at] = *random.choice(b"0123456789 :-|/[]=\"Ea.\t").unwrap();
            }
            changed.truncate(random.usize(..2 * changed.len()));
            let mut recent = RecentHeaders::default();
            let mut read = |line: &[u8]| recent.read(line, &[line, &[b'\n'; 100]].concat());
            read(line.as_bytes());
            let (short, long) = (read(&changed), read_header(&changed));
            assert_eq!(level_name(&short), level_name(&long), "{name}: {}", changed.escape_ascii());
        }
    }
}
