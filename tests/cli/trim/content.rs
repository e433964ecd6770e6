//! Content that a trim would ruin.

use predicates::str::contains;

use super::trims;
use crate::support::{Sandbox, numbers, utf16};

#[track_caller]
fn refuses(content: impl AsRef<[u8]>, flags: &str, cause: &str) {
    let it = Sandbox::with_log(&content);
    it.run(&format!("rtail --trim {flags} log")).failure().stderr(contains(cause));
    assert!(it.read("log") == content.as_ref());
}

fn noise(len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..len).map(|_| rng.u8(..)).collect()
}

#[test]
fn no_archive_is_trimmed_by_any_flags() {
    let tar = [&b"name"[..], &[0; 253], b"ustar  \0"].concat();
    for signature in [
        &b"\x04\x22\x4d\x18\x64\x40\xa7"[..],
        b"\x5d\0\0\x80\0\xff\xff\xff\xff\xff\xff\xff\xff",
        b"PK\x03\x04",
        b"\x1f\x9d\x90",
        b"LZIP\x01",
        b"7z\xbc\xaf\x27\x1c",
        b"LPKSHHRH",
        &tar,
    ] {
        for flags in ["-n 1", "-c 5", "-z -n 1", "--raw --force -n 1"] {
            refuses([signature, b"\na\nb\n"].concat(), flags, "cannot trim 'log': it is ");
        }
    }
}

#[test]
fn binary_content_is_trimmed_only_by_bytes_or_nuls() {
    let text = numbers(1..=9000).into_bytes();
    let without_nuls: Vec<_> = noise(900).into_iter().filter(|byte| *byte != 0).collect();
    for content in [
        [&b"SQLite format 3\0"[..], &text].concat(),
        [&vec![0; 1024], &noise(9000)[..]].concat(),
        [&text[..], &noise(9000), b"\n"].concat(),
        without_nuls,
    ] {
        for flags in ["-n 1", "--chars 1", "--raw -n 1"] {
            refuses(&content, flags, "it is binary");
        }
        trims(&content, "-c 1", &content[content.len() - 1..]);
    }
    trims("a\0b\nc\0", "-z -n 1", "b\nc\0");
    trims("a\0b\nc\n", "--force -n 1", "c\n");
}

#[test]
fn text_with_colours_field_marks_or_the_nuls_of_a_crash_is_text() {
    let kept = "\x1b[31mred\x1b[0m\x07\n\0\0\0\08=FIX.4.4\x019=5\x01\n";
    trims(numbers(1..=9000) + kept, "-n 2", kept);
}

#[test]
fn utf16_without_a_bom_is_never_cut_as_bytes() {
    let lines = |range: std::ops::Range<u8>| {
        utf16(&range.map(|n| format!("{n}\tok\n")).collect::<String>())
    };
    trims([utf16("time\n"), lines(0..9)].concat(), "-n 5", lines(4..9));
    refuses(lines(4..9), "-n 3", "--encoding utf-16le");
    trims(lines(4..9), "--encoding utf-16le -n 3", lines(6..9));
    refuses(utf16(&format!("time\n{}\n", "上".repeat(2000))), "-n 1", "another encoding");
}

#[test]
fn text_is_not_left_to_start_with_a_signature() {
    for kept in [&b"\xff\xfeab\n"[..], b"\x1f\x8b\x08\n", b"LPKSHHRH\n"] {
        refuses([b"first\n", kept].concat(), "-n 1", "what would be left starts like");
    }
}

#[test]
fn padding_is_not_kept_in_place_of_the_text() {
    refuses([&numbers(1..=9000).into_bytes()[..], &[0; 100]].concat(), "-n 1", "ends in NULs");
    let (padding, text) = ("\0".repeat(5000), numbers(1..=5));
    for log in
        [text.clone() + &padding, padding.clone() + &text, [&padding[..], &text, &padding].concat()]
    {
        trims(&log, "-n 2", "4\n5\n");
        trims(&log, "-n 9", &text);
    }
    trims(text + &padding, "-n +5", "5\n".to_owned() + &padding);
}

#[test]
fn a_file_that_is_mostly_hole_is_not_searched() {
    let it = Sandbox::with_log(numbers(1..=9000));
    it.run("truncate -s 4T log; seq 9000 >>log; rtail --trim -n 10000 log")
        .code(1)
        .stderr(contains("holes of over 4 GiB"));
}

#[test]
fn since_looks_at_every_record_that_it_removes() {
    let old = |len| "2026-03-01 10:00:00 an old record, long enough to fill a file\n".repeat(len);
    let kept = format!("2026-03-02 10:00:00 stray\n{}2026-03-02 11:00:00 new\n", old(600_000));
    let it = Sandbox::with_log(old(600_001) + &kept);
    it.output("rtail --trim --since 2026-03-02 log");
    assert!(it.text("log") == kept);
}
