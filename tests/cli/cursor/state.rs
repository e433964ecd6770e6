//! The state file: when it is saved, and what happens if it cannot be read or written.

use predicates::str::contains;

use super::{next, with_app_log};
use crate::follow::follow;
use crate::support::{Sandbox, numbers};

#[test]
fn it_is_short_text_without_the_logs_own_and_leaves_no_other_file() {
    let it = with_app_log("a secret\n".repeat(1000));
    next(&it, "");
    let state = it.text("pos");
    assert!(
        state.starts_with("rtail-cursor 2\n") && state.len() < 300 && !state.contains("secret")
    );
    assert_eq!(it.output("ls -A"), "app.log\npos\n");
}

#[test]
fn a_state_file_of_version_1_is_read() {
    let it = with_app_log("three\nfour\n");
    it.write("app.log.1", "one\ntwo\n");
    it.write("pos", include_str!("version-1.txt"));
    assert_eq!(next(&it, ""), "four\n");
}

#[test]
fn a_state_file_of_version_2_is_read() {
    let it = with_app_log("three\nfour\n");
    it.write("app.log.1", "one\ntwo\n");
    it.write("pos", include_str!("version-2.txt"));
    // Under its own name, a few bytes in another inode prove nothing.
    assert_eq!(next(&it, "--dry-run"), "three\nfour\n");
    it.output("mv app.log.1 app.log.2; mv app.log app.log.1; echo five >app.log");
    it.output("touch -d @1772366400 app.log.2");
    assert_eq!(next(&it, ""), "four\nfive\n");
}

#[test]
fn a_missing_file_is_forgotten_after_a_week() {
    let it = with_app_log("1\n");
    it.output("echo 2 >b.log; rtail --cursor pos b.log; rm b.log");
    next(&it, "");
    let state = it.text("pos");
    let since = state
        .lines()
        .find(|line| line.starts_with("at ") && line.contains(" b.log "))
        .unwrap()
        .split(' ')
        .nth(11);
    let nanos = u64::from_str_radix(since.unwrap(), 16).unwrap();
    for (days, is_remembered) in [(6, true), (8, false)] {
        let then = format!(" {:x} ", nanos - days * 86_400_000_000_000);
        let body = state[..state.rfind("end ").unwrap()].replace(&format!(" {nanos:x} "), &then);
        it.write(
            "pos",
            format!("{body}end {:016x}\n", xxhash_rust::xxh64::xxh64(body.as_bytes(), 0)),
        );
        next(&it, "");
        assert_eq!(it.text("pos").contains("b.log"), is_remembered);
    }
}

#[test]
fn a_damaged_or_unknown_one_is_an_error_and_is_left_alone() {
    let it = with_app_log("1\n");
    next(&it, "");
    let good = it.text("pos");
    let cuts = (0..good.len()).step_by(7).chain([good.len() - 1]).map(|len| good[..len].to_owned());
    for bad in cuts.chain([
        good.replace("at 2", "at 1"),
        good.replace("cursor 2", "cursor 3"),
        "1\n".into(),
    ]) {
        it.write("pos", &bad);
        it.run("rtail --cursor pos app.log")
            .code(1)
            .stdout("")
            .stderr(contains("cannot use the cursor 'pos'"));
        assert_eq!(it.text("pos"), bad);
    }
}

#[test]
fn a_failed_write_to_the_output_saves_nothing() {
    let it = with_app_log("1\n");
    next(&it, "");
    it.append("app.log", numbers(2..=300_000));
    it.run("rtail --cursor pos --head 1 app.log >/dev/full").code(1).stderr(contains("No space"));
    it.run("rtail --cursor pos app.log >&-").code(1);
    assert_eq!(it.output("rtail --cursor pos app.log | head -n 1"), "2\n");
    assert!(next(&it, "") == numbers(2..=300_000));
}

#[test]
fn a_crash_or_a_full_disk_at_any_step_of_a_save_leaves_the_old_state_or_the_new() {
    let it = with_app_log("1\n");
    if !it.can_trace() {
        return;
    }
    for (call, when) in [("write", 2), ("fsync", 1), ("/^rename", 1), ("fsync", 2)] {
        for fault in ["signal=KILL", "error=ENOSPC"] {
            next(&it, "");
            it.append("app.log", "2\n");
            it.run(&format!("strace -o /dev/null -e inject={call}:{fault}:when={when} rtail --cursor pos app.log"))
                .failure()
                .stdout("2\n");
            assert_eq!(
                next(&it, ""),
                if (call, when) == ("fsync", 2) { "" } else { "2\n" },
                "{call}"
            );
        }
    }
    assert_eq!(it.output("ls -A"), "app.log\npos\n");
}

#[test]
fn a_dry_run_saves_nothing() {
    let it = with_app_log("1\n");
    assert_eq!(next(&it, "--dry-run") + &next(&it, "--dry-run"), "1\n1\n");
    assert_eq!(it.output("ls -A"), "app.log\n");
}

#[test]
fn a_second_run_at_the_same_time_is_refused() {
    let it = with_app_log("1\n");
    let first = follow(&it, "", "--cursor pos -F app.log");
    it.run("rtail --cursor ./pos app.log")
        .code(1)
        .stdout("")
        .stderr(contains("in use by another run"));
    drop(first);
    next(&it, "");
}

#[test]
fn one_state_serves_many_logs_and_remembers_one_that_is_gone() {
    let it = Sandbox::new();
    it.output("echo 1 >a.log; echo 2 >'b %\n.log'; echo 1 >c.log");
    assert_eq!(it.output("rtail --cursor pos -q a.log b*"), "1\n2\n");
    assert_eq!(it.output("echo 3 >>a.log; rtail --cursor pos -q c.log $PWD/a.log"), "1\n3\n");
    assert_eq!(it.output("mkdir away; mv c.log away; rtail --cursor pos b*"), "");
    assert_eq!(it.output("mv away/c.log .; echo 4 >>c.log; rtail --cursor pos c.log"), "4\n");
}

#[test]
fn a_state_that_cannot_be_saved_is_refused_before_any_output() {
    let it = with_app_log("1\n");
    it.run("rtail --cursor nowhere/pos app.log")
        .code(1)
        .stdout("")
        .stderr(contains("cannot lock the cursor"));
}

#[test]
fn a_link_to_the_state_and_its_mode_stay() {
    let it = with_app_log("1\n");
    it.output(
        "mkdir d; ln -s d/real pos; rtail --cursor pos app.log; chmod 600 d/real; echo 2 >>app.log",
    );
    assert_eq!(next(&it, ""), "2\n");
    assert_eq!(it.output("readlink pos; stat -c %a d/real"), "d/real\n600\n");
}

#[test]
fn a_place_in_an_archive_is_found_without_unpacking_it_to_the_disk() {
    let it = Sandbox::new();
    it.output("seq 300000 | gzip >log.gz");
    let run = |flags: &str| it.output(&format!("ulimit -f 64; rtail --cursor pos {flags} log.gz"));
    assert_eq!(run("--head 2"), "1\n2\n");
    assert_eq!(run("--count"), "299998\n");
    it.output("echo more | gzip >>log.gz");
    assert_eq!(run(""), "more\n");
}
