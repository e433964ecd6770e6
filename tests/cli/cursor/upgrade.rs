//! Carrying on from a state file of version 1, which knows only a log's last few files.

use xxhash_rust::xxh64::xxh64;

use super::next;
use crate::support::{Sandbox, numbers};

/// Every file has this mtime, as after rotations within one tick of the clock.
const MTIME: &str = "1772366400.000000000";

/// A log with these files, oldest first, all read by a release that wrote version 1. Its state file
/// has the live file and the last `remembered` predecessors.
fn read_by_version_1(files: &[&str], remembered: usize) -> Sandbox {
    let it = Sandbox::new();
    let mut state = String::from("rtail-cursor 1\nlog /var/log/app.log app.log\n");
    for (number, text) in files.iter().rev().enumerate().rev() {
        let (name, kind) = match number {
            0 => ("app.log".to_owned(), "at"),
            _ => (format!("app.log.{number}"), "after"),
        };
        it.write(&name, text);
        it.output(&format!("touch -d @{MTIME} {name}"));
        if number <= remembered {
            let (bytes, len) = (text.as_bytes(), text.len());
            let end = xxh64(&bytes[len.saturating_sub(1024)..], 0);
            let head = xxh64(&bytes[..len.min(1024)], 0);
            state += &format!("{kind} {len} {end:016x} {head:016x} {MTIME} 0\n");
        }
    }
    it.write("pos", format!("{state}end {:016x}\n", xxh64(state.as_bytes(), 0)));
    it
}

#[test]
fn nothing_is_repeated_after_growth_rotation_compression_or_copytruncate() {
    let shift = "for n in 3 2 1; do mv app.log.$n app.log.$((n + 1)); done";
    let rotations = [
        "true".to_owned(),
        format!("{shift}; mv app.log app.log.1"),
        format!("{shift}; mv app.log app.log.1; gzip app.log.*"),
        format!("{shift}; cp app.log app.log.1; : >app.log"),
    ];
    let (old, live) = (numbers(1..=500), numbers(501..=999));
    for newest_predecessor in ["last\n", ""] {
        for rotation in &rotations {
            let it = read_by_version_1(&["first\n", &old, newest_predecessor, &live], 1);
            it.output(&format!("echo before >>app.log; {rotation}; echo after >>app.log"));
            assert_eq!(next(&it, ""), "before\nafter\n", "{rotation}");
            assert_eq!(next(&it, "-R"), "", "{rotation}");
        }
    }
}

#[test]
fn a_late_line_in_the_newest_predecessor_is_printed() {
    let it = read_by_version_1(&["first\n", "second\n", "live\n"], 1);
    it.append("app.log.1", "late\n");
    assert_eq!(next(&it, ""), "late\n");
}

#[test]
fn a_predecessor_with_only_a_banner_does_not_stand_for_a_later_one() {
    let it = read_by_version_1(&["# log\none\n", "# log\n", "# log\ntwo\n"], 2);
    it.output("mv app.log.2 app.log.5; mv app.log.1 app.log.4; mv app.log app.log.3");
    it.output("printf '# log\\nthree\\n' >app.log.2; echo '# log' >app.log.1; echo four >app.log");
    assert_eq!(next(&it, ""), "# log\nthree\n# log\nfour\n");
}
