//! What a 32-bit processor or another system could get wrong.

use predicates::str::contains;

use crate::support::{Sandbox, numbers};

/// A log whose last lines lie beyond 4 GiB, behind a hole inside a line.
fn beyond_32_bits() -> Sandbox {
    let it = Sandbox::with_log("2026-03-01T10:00:00Z first\n");
    it.output("truncate -s 4295000000 log");
    it.append("log", format!("\n{}", numbers(1..=20_000)));
    it
}

#[test]
fn offsets_beyond_4_gib_are_read_searched_and_followed() {
    let it = beyond_32_bits();
    assert_eq!(it.output("rtail -n2 log"), "19999\n20000\n");
    assert_eq!(it.output("rtail -c +4295000002 --head 4 log"), "1\n2\n");
    assert_eq!(it.output("rtail -g ^1999 --last -B1 -r log"), "19999\n19998\n");
    let mut follower = it.start("rtail -F -s 0.05 -n1 log");
    follower.prints("20000\n");
    it.append("log", "new\n");
    follower.prints("new\n");
}

#[test]
fn a_cursor_keeps_a_place_beyond_4_gib() {
    let it = beyond_32_bits();
    assert_eq!(it.output("rtail --cursor pos -n1 log"), "20000\n");
    it.append("log", "old\n");
    it.output("mv log log.1; echo new >log");
    assert_eq!(it.output("rtail --cursor pos log"), "old\nnew\n");
}

#[test]
fn a_trim_keeps_what_lies_beyond_4_gib() {
    let it = beyond_32_bits();
    it.output("rtail --trim --force -n2 log");
    assert_eq!(it.text("log"), "19999\n20000\n");
}

#[test]
fn times_after_2038_are_read_from_logs_and_from_mtimes() {
    let it = Sandbox::with_log("Mar  1 10:00:00 h a\nMar  1 11:00:00 h b\n");
    it.output("touch -d 2040-03-01T12:00Z log");
    assert_eq!(
        it.output("rtail --since 2040-03-01T10:30 --cursor pos log"),
        "Mar  1 11:00:00 h b\n"
    );
    assert!(it.output("rtail --json -n1 log").contains("2040-03-01T11:00:00Z"));
    assert_eq!(it.output("rtail --cursor pos log"), "");
}

#[test]
fn a_timeout_of_years_is_slept_on() {
    let it = Sandbox::with_log("a\n");
    let mut follower = it.start("rtail -f ---disable-inotify -s 1e9 --idle-timeout 900d log");
    follower.prints("a\n");
    follower.wait_until_asleep();
    assert!(follower.is_running() && follower.stderr().is_empty());
}

#[test]
fn without_linuxs_calls_it_polls_and_a_trim_has_to_be_forced() {
    let it = Sandbox::with_log(numbers(1..=5));
    let follower = it.start("rtail -f --debug log");
    follower.says(if cfg!(rtail_portable) {
        "using polling mode"
    } else {
        "using notification mode"
    });
    drop(follower);
    let trim = it.run("rtail --trim -n2 log");
    if cfg!(rtail_portable) {
        trim.code(1).stderr(contains("cannot tell who else writes")).stderr(contains("--force"));
        assert_eq!(it.text("log"), numbers(1..=5));
        it.run("gzip <log >log.gz; rtail --trim --force -n2 log.gz")
            .code(1)
            .stderr(contains("compressed"));
        it.output("rtail --trim --force -n2 log");
    }
    assert_eq!(it.text("log"), "4\n5\n");
}

#[test]
fn the_binary_is_position_independent() {
    const SHARED_OBJECT: u16 = 3;
    let binary = std::fs::read(env!("CARGO_BIN_EXE_rtail")).unwrap();
    if binary.starts_with(b"\x7fELF") {
        assert_eq!(u16::from_ne_bytes([binary[16], binary[17]]), SHARED_OBJECT);
    }
}
