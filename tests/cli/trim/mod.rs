//! Trimming a file that nobody else has open, and what is refused.

mod content;
mod crashes;
mod file_systems;
mod shared_directory;
mod writers;

use std::fs;

use predicates::str::contains;

use crate::reading::output_and_bytes_read;
use crate::support::{Sandbox, numbers, utf16};

fn assert_no_leftovers(it: &Sandbox) {
    let names = fs::read_dir(it.path("")).unwrap().map(|entry| entry.unwrap().file_name());
    let left: Vec<_> =
        names.filter(|name| name.as_encoded_bytes().starts_with(b".rtail")).collect();
    assert!(left.is_empty(), "{left:?}");
}

#[track_caller]
fn trims(before: impl AsRef<[u8]>, flags: &str, after: impl AsRef<[u8]>) {
    let it = Sandbox::with_log(before);
    assert_eq!(it.output(&format!("rtail --trim {flags} log")), "");
    assert_eq!(
        it.read("log").escape_ascii().to_string(),
        after.as_ref().escape_ascii().to_string(),
        "{flags}"
    );
    assert_no_leftovers(&it);
}

#[test]
fn the_file_becomes_what_would_have_been_printed() {
    let log = numbers(1..=100);
    trims(&log, "-n 10", numbers(91..=100));
    trims(&log, "-n 99", numbers(2..=100));
    trims(&log, "-n 500", &log);
    trims(&log, "-n 0", "");
    trims(&log, "-n +40", numbers(40..=100));
    trims(&log, "--last", "100\n");
    trims(&log, "-c 3", "00\n");
    trims(&log, "--skip-head 5", numbers(6..=100));
    trims(&log, "--from '^5'", numbers(5..=100));
    trims(&log, "--from-last '^5'", numbers(59..=100));
    trims(&log, "--keep-head 2 -n 1", "1\n2\n100\n");
    trims(&log, "--keep-head 1 -n 0", "1\n");
    trims(&log, "--keep-head 2 -n 99", &log);
    trims("aé上", "--chars 2", "é上");
    trims("a\r\nb\r\nc", "-n 2", "b\r\nc");
    trims("a\n\nb\nc\n", "--paragraph --last", "b\nc\n");
    trims("a;;b;c", "--separator-regex ';+' -n 2", "b;c");
    trims("", "-n 1", "");
}

#[test]
fn since_keeps_everything_from_the_first_record_that_it_selects() {
    let kept = "2026-03-02 10:00:00 b\n  trace\n2026-03-01 23:59:00 late\n2026-03-02 11:00:00 c\n";
    trims(format!("2026-03-01 10:00:00 a\n{kept}"), "--since 2026-03-02", kept);
}

#[test]
fn the_encoding_and_bom_stay() {
    trims(utf16("\u{FEFF}a\r\n上\r\n🗺\r\n"), "-n 2", utf16("\u{FEFF}上\r\n🗺\r\n"));
    trims(utf16("\u{FEFF}abc"), "-c 3", utf16("\u{FEFF}bc"));
    trims("\u{FEFF}a\nb\n", "--last", "\u{FEFF}b\n");
    trims("\u{FEFF}a\nb\n", "-n 0", "\u{FEFF}");
    trims(b"caf\xe9\nth\xe9\n", "--encoding latin1 --from thé", b"th\xe9\n");
}

#[test]
fn the_inode_owner_mode_and_links_stay() {
    let it = Sandbox::with_log(numbers(1..=100));
    let identity = "stat -c '%i %u %g %a %h' log";
    let before = it.output(&format!("ln log link; chmod 4640 log; {identity}"));
    assert_eq!(it.output(&format!("rtail --trim --last log; {identity}")), before);
    assert_eq!(it.text("link"), "100\n");
}

#[test]
fn a_search_that_selects_nothing_leaves_the_file_alone() {
    let it = Sandbox::with_log("2020-01-01 00:00:00 old\n");
    for (flags, status) in [("--from absent", 1), ("--from-last absent", 1), ("--since 1h", 0)] {
        it.run(&format!("rtail --trim {flags} log"))
            .code(status)
            .stderr("rtail: log: nothing is selected, so it is left alone\n");
        assert_eq!(it.text("log"), "2020-01-01 00:00:00 old\n");
    }
}

#[test]
fn if_larger_dry_run_and_verbose() {
    let it = Sandbox::with_log("1\n2\n3\n");
    assert_eq!(it.output("rtail --trim --last --if-larger 6 log; cat log"), "1\n2\n3\n");
    assert_eq!(
        it.output("rtail --trim --last --dry-run log; cat log"),
        "log: would remove 4 of 6 bytes\n1\n2\n3\n"
    );
    assert_eq!(
        it.output("rtail --trim --last --if-larger 5 -v log; cat log"),
        "log: removed 4 of 6 bytes\n3\n"
    );
}

#[test]
fn only_an_explicit_suffix_is_accepted() {
    let it = Sandbox::with_log(numbers(1..=20));
    for flags in [
        "",
        "--paragraph",
        "--head 1",
        "-n1 --skip-tail 1",
        "-n1 -g 1",
        "--until 1h",
        "-n1 -r",
        "-n1 -N",
        "-n1 --count",
    ] {
        it.run(&format!("rtail --trim {flags} log")).failure().stderr(contains("--trim"));
    }
    assert_eq!(it.text("log"), numbers(1..=20));
}

#[test]
fn what_cannot_be_trimmed_does_not_stop_the_rest() {
    let it = Sandbox::with_log("1\n2\n");
    it.output(
        "cp log target; ln -s target link; gzip -k log; cp log.gz copy; mkdir dir; mkfifo fifo",
    );
    it.run("rtail --trim -c 2 - link log.gz dir fifo missing log <target").code(1).stderr(
        "rtail: cannot trim '-': standard input is not a file that can be trimmed; name one\n\
         rtail: cannot trim 'link': it is a symbolic link; name the file that it points to\n\
         rtail: cannot trim 'log.gz': it is compressed, or in an encoding that can only be read from its start\n\
         rtail: cannot trim 'dir': it is not a regular file\n\
         rtail: cannot trim 'fifo': it is not a regular file\n\
         rtail: cannot trim 'missing': No such file or directory\n",
    );
    assert_eq!(it.output("cmp log.gz copy; cat target log"), "1\n2\n2\n");
}

/// A prefix that takes root's power over permissions from a command.
const UNPRIVILEGED: &str = "$( ((EUID)) || echo setpriv --bounding-set=-all --inh-caps=-all)";

#[test]
fn a_read_only_file_is_refused() {
    let it = Sandbox::with_log("1\n2\n");
    if it.has("setpriv", &format!("{UNPRIVILEGED} true")) {
        it.run(&format!("chmod 444 log; {UNPRIVILEGED} rtail --trim --last log"))
            .code(1)
            .stderr(contains("Permission denied"));
        assert_eq!(it.text("log"), "1\n2\n");
    }
}

#[test]
fn a_read_only_directory_allows_what_needs_no_recovery_file() {
    let it = Sandbox::with_log(numbers(1..=100));
    if it.has("setpriv", &format!("{UNPRIVILEGED} true")) {
        let trim = |flags| {
            it.run(&format!(
                "chmod 555 .; {UNPRIVILEGED} rtail --trim {flags} log; s=$?; chmod 755 .; exit $s"
            ))
        };
        trim("-n 90").code(1).stderr(contains("cannot keep a recovery file"));
        assert_eq!(it.text("log"), numbers(1..=100));
        trim("-n 10").success();
        assert_eq!(it.text("log"), numbers(91..=100));
    }
}

#[test]
fn the_work_follows_what_is_kept_not_the_size_of_the_file() {
    let it = Sandbox::new();
    it.output("truncate -s 100G log; seq 100 >>log");
    let (_, read) = output_and_bytes_read(&it, "rtail --trim -n 2 log");
    assert!(read < 256 << 10, "{read}");
    assert_eq!(it.text("log"), "99\n100\n");
}

#[test]
fn two_trims_at_once_take_turns() {
    let it = Sandbox::with_log(numbers(1..=200_000));
    it.output("for n in {1..8}; do rtail --trim --skip-head 1000 log & done; wait");
    assert!(it.text("log") == numbers(8001..=200_000));
    assert_no_leftovers(&it);
}
