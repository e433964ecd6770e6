//! Finding the place again, after all that happens to a log between two runs.

use predicates::str::contains;

use super::{next, with_app_log};
use crate::support::{LOGROTATE_MODES, Sandbox, numbers};

const LOST: &str = "records may have been lost";

#[test]
fn it_is_found_after_one_rotation_or_several() {
    for mode in LOGROTATE_MODES {
        let (it, mut written) = (with_app_log(""), 0);
        if !it.has_program("logrotate") {
            return;
        }
        for rotations in [0, 1, 3, 0, 1, 1] {
            let first = written + 1;
            for round in 0..=rotations {
                if round > 0 {
                    it.logrotate(mode);
                }
                it.append("app.log", numbers(written + 1..=written + 10));
                written += 10;
            }
            assert_eq!(next(&it, ""), numbers(first..=written), "{mode}");
        }
    }
}

#[test]
fn a_reused_inode_and_a_regrown_file_are_not_taken_for_the_old_one() {
    for replace in ["rm app.log; seq 101 300 >app.log", "seq 101 300 >app.log"] {
        let it = with_app_log(numbers(1..=50));
        next(&it, "");
        it.output(replace);
        it.run("rtail --cursor pos app.log")
            .success()
            .stdout(numbers(101..=300))
            .stderr(contains(LOST));
        assert_eq!(next(&it, ""), "");
    }
}

#[test]
fn a_lost_place_brings_all_that_may_be_newer_and_nothing_older() {
    let it = with_app_log("2\n");
    it.write("app.log.1", "1\n");
    next(&it, "");
    it.output("mv app.log.1 app.log.2; echo 3 >app.log.1; echo 4 >app.log");
    it.output("touch -d '1 hour ago' app.log.2");
    it.run("rtail --cursor pos app.log").success().stdout("3\n4\n").stderr(contains(LOST));
}

#[test]
fn files_that_open_with_the_same_banner_are_told_apart() {
    // With 1 KiB, a file that has only the banner would be a copy of the start of the live one.
    let banner = "# Software: the same in every file\n".repeat(25);
    for mode in ["create", "create,compress", "copytruncate,compress,delaycompress"] {
        let it = with_app_log(&banner);
        if !it.has_program("logrotate") {
            return;
        }
        assert_eq!(next(&it, ""), banner);
        for lines in [&["1\n", "2\n"][..], &[""], &["3\n", "", ""], &["", "4\n"]] {
            for line in lines {
                it.append("app.log", line);
                it.logrotate(mode);
                it.append("app.log", &banner);
            }
            let expected: String = lines.iter().map(|line| format!("{line}{banner}")).collect();
            assert!(next(&it, "") == expected, "{mode}: {lines:?}");
        }
    }
}

#[test]
fn lines_that_reach_a_file_after_its_rotation_are_not_skipped() {
    let it = with_app_log("1\n");
    it.output("rtail --cursor pos app.log; mv app.log app.log.1; echo 3 >app.log");
    assert_eq!(next(&it, ""), "3\n");
    it.output("echo 2 >>app.log.1; gzip app.log.1; echo 4 >>app.log");
    assert_eq!(next(&it, ""), "2\n4\n");
    assert_eq!(next(&it, ""), "");
}

#[test]
fn the_file_may_be_missing_for_a_while() {
    let it = with_app_log("1\n");
    next(&it, "");
    it.output("echo 2 >>app.log; gzip <app.log >app.log.1.gz; rm app.log");
    assert_eq!(next(&it, ""), "2\n");
    assert_eq!(next(&it, ""), "");
    it.write("app.log", "3\n");
    assert_eq!(next(&it, ""), "3\n");
}

#[test]
fn it_is_found_after_a_trim() {
    if !crate::support::has_linux_calls() {
        return;
    }
    for (kept, then) in [(500, ":"), (11, ":"), (13, "gzip <app.log >app.log.1.gz; : >app.log")] {
        let it = with_app_log(numbers(1..=2000));
        next(&it, "-n0");
        it.append("app.log", numbers(2001..=2010));
        it.output(&format!("rtail --trim -n {kept} app.log; {then}"));
        assert_eq!(next(&it, ""), numbers(2001..=2010), "{kept}");
    }
    let it = with_app_log(numbers(1..=20));
    next(&it, "-n0");
    it.output("seq 21 30 >>app.log; rtail --trim -n 5 app.log");
    it.run("rtail --cursor pos app.log").success().stdout(numbers(26..=30)).stderr(contains(LOST));
}

#[test]
fn it_is_found_in_a_copy_of_the_directory() {
    let it = Sandbox::new();
    it.output("mkdir old; cd old; echo 1 >app.log.1; seq 999 >app.log; rtail --cursor pos app.log");
    it.output("cp -r old new; echo 3 >>new/app.log");
    assert_eq!(it.output("cd new; rtail --cursor pos app.log"), "3\n");
    assert_eq!(it.output("cp -a new newer; rm -r new; rtail --cursor newer/pos newer/app.log"), "");
}

#[test]
fn an_archive_that_has_been_read_is_not_unpacked_again() {
    let it = with_app_log(numbers(1..=300_000));
    it.output("rtail --cursor pos -n0 app.log; gzip <app.log >app.log.1.gz; : >app.log");
    assert_eq!(next(&it, ""), "");
    if it.can_trace() {
        it.output("strace -y -o trace -e pread64 rtail --cursor pos app.log");
        let read = it.output("awk '/gz/ { sum += $NF } END { print sum + 0 }' trace");
        assert!(read.trim().parse::<u64>().unwrap() < 50_000, "{read}");
    }
}

#[test]
fn a_rotation_in_the_middle_of_a_run_loses_and_repeats_nothing() {
    use std::io::{BufRead, BufReader, Read};
    for mode in ["create,compress", "copytruncate", "copytruncate,compress"] {
        let it = with_app_log(numbers(1..=500_000));
        if !it.has_program("logrotate") {
            return;
        }
        let mut rtail = it
            .shell("rtail --cursor pos app.log")
            .stdout(std::process::Stdio::piped())
            .spawn()
            .unwrap();
        let (mut output, mut text) = (BufReader::new(rtail.stdout.take().unwrap()), String::new());
        output.read_line(&mut text).unwrap();
        it.append("app.log", "500001\n");
        it.logrotate(mode);
        it.append("app.log", numbers(500_002..=1_000_000));
        output.read_to_string(&mut text).unwrap();
        assert!(rtail.wait().unwrap().success());
        assert!(text + &next(&it, "") == numbers(1..=1_000_000), "{mode}");
    }
}
