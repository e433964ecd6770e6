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
    let (mut random, mut recalled) = (fastrand::Rng::with_seed(1), 0);
    for (name, line, _) in formats() {
        for _ in 0..400 {
            let mut changed = line.clone().into_bytes();
            for _ in 0..random.usize(1..3) {
                let at = random.usize(..changed.len());
                changed[at] = *random.choice(b"0123456789 :-|/[]=\"Ea.\t").unwrap();
            }
            changed.truncate(random.usize(..2 * changed.len()));
            let mut recent = RecentHeaders::default();
            recent.learn(line.as_bytes());
            if let Some(level) =
                recent.recall(&[&changed[..], &[b'\n'; 100]].concat(), changed.len())
            {
                assert_eq!(
                    level.name(),
                    level_name(&read_header(&changed)),
                    "{name}: {}",
                    changed.escape_ascii()
                );
                recalled += 1;
            }
        }
    }
    assert!(recalled > 1000, "{recalled}");
}
