//! Text is passed over only on a proof that it has been read, however familiar it looks.

use predicates::str::contains;
use rustix::fs::{XattrFlags, getxattr, removexattr, setxattr};

use crate::follow::follow;
use crate::support::{Sandbox, has_linux_calls, numbers};

const LOST: &str = "the cursor's place is gone";
const RECEIPT: &str = "user.rtail.trim";

fn banner() -> String {
    "# the same in every file\n".repeat(80)
}

/// A log of 5000 numbers that a cursor has read, if the file system can hold a receipt.
fn read_log() -> Option<Sandbox> {
    let it = Sandbox::with_log(numbers(1..=5000));
    it.output("rtail --cursor pos -n0 log");
    (has_linux_calls() && it.has_attributes()).then_some(it)
}

#[test]
fn a_truncated_log_that_ends_as_it_did_is_read_from_its_start() {
    let trace: String = (0..40).map(|line| format!("\tat Shop.call(Shop.java:{line})\n")).collect();
    for ending in [trace, "GET /health 200\n".repeat(8)] {
        for (old, new) in [("old\n", "new\n"), ("older\n", "new\n"), ("old\n", "newer\n")] {
            let it = Sandbox::with_log(format!("{old}{ending}"));
            it.output("rtail --cursor pos -n0 log");
            it.write("log", format!("{new}{ending}"));
            it.run("rtail --cursor pos log")
                .stdout(format!("{new}{ending}"))
                .stderr(contains(LOST));
        }
    }
}

#[test]
fn a_later_file_does_not_inherit_the_place_of_one_that_was_truncated_and_rotated() {
    for packing in [":", "gzip log.1"] {
        let it = Sandbox::with_log(banner());
        it.output(&format!(
            "rtail --cursor pos -n0 log; echo restarted >log; mv log log.1; {packing}"
        ));
        it.write("log", banner() + "more\n");
        let run = it.run("rtail --cursor pos log").stdout(format!("restarted\n{}more\n", banner()));
        run.stderr(contains(LOST));
    }
}

#[test]
fn a_short_file_that_shares_only_the_banner_is_no_copy_made_by_copytruncate() {
    let it = Sandbox::with_log(banner() + &numbers(1..=100));
    it.output("rtail --cursor pos -n0 log; : >log");
    it.write("log.1", banner() + "new\n");
    it.output("touch -d '1 hour ago' log.1");
    it.run("rtail --cursor pos --exclude '#' log").stdout("new\n");
}

#[test]
fn an_archive_that_is_still_there_excuses_no_other_match() {
    let (it, run) = (Sandbox::new(), "rtail -q --cursor pos --glob 'app*'");
    it.output(&format!("echo slow >app-2026-03-01-1.log; : >app.log; {run}"));
    it.output(&format!("gzip app-2026-03-01-1.log; {run}"));
    it.write("app-2026-03-01-2.log", "slow\nnew\n");
    it.output("touch -r app-2026-03-01-1.log.gz app-2026-03-01-2.log");
    assert_eq!(it.output(run), "slow\nnew\n");
}

#[test]
fn a_report_that_differs_only_in_its_middle_is_new() {
    let it = Sandbox::new();
    for verdict in ["ERROR one\n", "ERROR two\n"] {
        it.write("new", [&banner(), &banner(), verdict, &banner()].concat());
        it.rename("new", "log");
        it.run("rtail --cursor pos -g ERROR log").stdout(verdict);
    }
}

#[test]
fn another_job_that_fails_in_the_same_words_is_new() {
    let it = Sandbox::new();
    for name in ["job-a.log", "job-b.log"] {
        it.write(name, banner() + "ERROR full\n");
        let output =
            it.output(&format!("rtail -H --cursor pos -g ERROR --glob '*.log'; rm {name}"));
        assert_eq!(output, format!("{name}:ERROR full\n"));
    }
}

#[test]
fn a_short_predecessor_that_the_live_file_opens_with_is_no_copy() {
    let it = Sandbox::with_log("10:00:00 ERROR no disk\n10:00:01 INFO ok\n");
    it.output("head -1 log >log.1; touch -d yesterday log.1");
    assert_eq!(it.output("rtail -R --count log"), "3\n");
}

#[test]
fn a_follower_leaves_out_a_backup_of_a_kibibyte_and_prints_a_shorter_one() {
    let it = Sandbox::new();
    it.write("app.log", "1\n");
    let mut rtail = follow(&it, "", "-F -q --glob 'app*'");
    rtail.prints("1\n");
    it.output("cp app.log app.log.short");
    rtail.prints("1\n");
    it.append("app.log", numbers(2..=1000));
    rtail.prints(numbers(2..=1000));
    it.output("cp app.log app-backup");
    rtail.says("app-backup: note: it is left out, as a copy of the start of");
    it.append("app.log", "1001\n");
    rtail.prints("1001\n");
}

#[test]
fn a_match_that_has_come_and_been_rotated_between_two_runs_is_read_whole() {
    let it = Sandbox::new();
    let next = "rtail -q --cursor pos --glob '*/*.log'";
    assert_eq!(it.output(&format!("mkdir a b; echo 1 >a/0.log; {next}")), "1\n");
    it.output("echo 0 >b/0.log.20260313-100002; touch -d yesterday b/0.log.2*");
    it.output("echo 2 >b/0.log.20260314-100002; echo 3 >b/0.log");
    assert_eq!(it.output(next), "2\n3\n");
}

#[test]
fn files_with_one_inode_number_on_two_devices_are_two() {
    let it = Sandbox::new();
    if !it.has("a mount namespace", "unshare -rm mount -t tmpfs none .") {
        return;
    }
    let script = "mkdir v1 v2; mount -t tmpfs a v1; mount -t tmpfs b v2; : >out
        rtail --debug -qF --head 2 --glob 'v?/a.log' >out 2>said &
        until grep -q mode said; do :; done; : >v1/a.log; : >v2/a.log; echo one >>v1/a.log
        until [ -s out ]; do :; done; echo two >>v2/a.log; wait; cat out";
    it.write("script", script);
    assert_eq!(it.output(": >said; timeout 20 unshare -rm bash script"), "one\ntwo\n");
}

#[test]
fn a_date_in_a_name_may_have_the_day_first_and_no_dashes() {
    let it = Sandbox::new();
    for (index, name) in ["a-30112025", "a-01122025", "a"].iter().enumerate() {
        it.write(name, format!("{index}\n"));
        it.set_modified(name, 1_764_500_000 + 86_400 * index as u64);
    }
    assert_eq!(it.output("rtail -R a"), "0\n1\n2\n");
}

#[test]
fn debug_names_the_proof_for_each_file() {
    let Some(it) = read_log() else { return };
    for (script, said) in [
        ("echo a >>log", "log: its first 23893 bytes have been read: it is the same file"),
        ("echo b >>log; rtail --trim -n 999 log", "bytes have been read: it was trimmed"),
        ("echo c >>log; cp log log.1; seq 9000 9999 >log", "bytes have been read: it has moved"),
        ("cp log log.old; echo d >>log", "log.old: all of it has been read: it is a copy"),
        ("echo e >log", "log: it is read from its start: nothing proves"),
    ] {
        it.output(script);
        it.run("rtail --debug --cursor pos log").success().stderr(contains(said));
    }
}

#[test]
fn a_receipt_outlasts_several_trims() {
    let Some(it) = read_log() else { return };
    it.output("for kept in 900 500 20 4; do echo $kept >>log; rtail --trim -n $kept log; done");
    assert_eq!(it.output("rtail --cursor pos log"), "900\n500\n20\n4\n");
}

#[test]
fn a_cut_that_has_left_no_receipt_is_a_repeat_and_a_warning() {
    for has_been_trimmed in [true, false] {
        let Some(it) = read_log() else { return };
        it.append("log", "new\n");
        if has_been_trimmed {
            it.output("rtail --trim -n 1001 log");
            removexattr(it.path("log"), RECEIPT).unwrap();
        } else {
            it.output("sed -i 1,4000d log");
        }
        it.run("rtail --cursor pos log")
            .stdout(numbers(4001..=5000) + "new\n")
            .stderr(contains(LOST));
    }
}

#[test]
fn a_stale_or_damaged_receipt_proves_nothing() {
    let Some(it) = read_log() else { return };
    it.output("rtail --trim -n 1000 log");
    let mut receipt = vec![0; 4096];
    let len = getxattr(it.path("log"), RECEIPT, &mut receipt[..]).unwrap();
    let later_version = [b"rtail-trim 3", &receipt[12..len]].concat();
    for damaged in [&receipt[..40], &later_version, b"\xff"] {
        setxattr(it.path("log"), RECEIPT, damaged, XattrFlags::empty()).unwrap();
        it.run("rtail --cursor pos --dry-run log").stdout(numbers(4001..=5000));
    }
    setxattr(it.path("log"), RECEIPT, &receipt[..len], XattrFlags::empty()).unwrap();
    assert_eq!(it.output("rtail --cursor pos --dry-run log"), "");
    it.write("log", numbers(6001..=8000));
    it.run("rtail --cursor pos log").stdout(numbers(6001..=8000)).stderr(contains(LOST));
}

#[test]
fn a_receipt_of_version_1_is_read() {
    let it = Sandbox::with_log("one\ntwo\nthree\n");
    if it.has_attributes() {
        it.output("touch -d 2020-01-01 log; rtail --cursor pos log");
        it.write("log", "three\nfour\n");
        let receipt = include_bytes!("receipt-1.txt");
        setxattr(it.path("log"), RECEIPT, receipt, XattrFlags::empty()).unwrap();
        assert_eq!(it.output("rtail --cursor pos log"), "four\n");
    }
}

#[test]
fn a_trim_keeps_the_proof_of_a_receipt_of_version_1_and_drops_its_text() {
    let it = Sandbox::with_log("one\ntwo\nthree\n");
    if has_linux_calls() && it.has_attributes() {
        it.output("touch -d 2020-01-01 log; rtail --cursor pos log");
        it.write("log", "three\nfour\n");
        let receipt = include_bytes!("receipt-1.txt");
        setxattr(it.path("log"), RECEIPT, receipt, XattrFlags::empty()).unwrap();
        it.output("rtail --trim -n 1 log");
        assert!(!receipt_of(&it).contains("b25lCnR3bwo"));
        assert_eq!(it.output("rtail --cursor pos log"), "four\n");
    }
}

fn receipt_of(it: &Sandbox) -> String {
    let mut receipt = vec![0; 4096];
    let len = getxattr(it.path("log"), RECEIPT, &mut receipt[..]).unwrap();
    String::from_utf8_lossy(&receipt[..len]).into_owned()
}

#[test]
fn a_receipt_has_none_of_the_removed_text_and_a_cursor_still_finds_its_place() {
    for new_lines in 0..=5 {
        let it = Sandbox::with_log(format!("password={}\n", "x".repeat(200)).repeat(20));
        if has_linux_calls() && it.has_attributes() {
            it.output(&format!(
                "rtail --cursor pos log; seq {new_lines} >>log; rtail --trim -n 5 log"
            ));
            assert!(receipt_of(&it).len() < 200, "{}", receipt_of(&it));
            assert_eq!(it.output("rtail --cursor pos log"), numbers(1..=new_lines));
        }
    }
}

#[test]
fn a_trim_that_is_killed_or_can_leave_no_receipt_causes_no_skip() {
    let killed_at =
        ["fsetxattr", "pwrite64", "ftruncate", "renameat,renameat2", "unlinkat", "fsync,fdatasync"];
    let faults = killed_at.map(|calls| format!("{calls}:signal=KILL"));
    for fault in faults.iter().chain([&"fsetxattr:error=EOPNOTSUPP".to_owned()]) {
        let Some(it) = read_log().filter(Sandbox::can_trace) else { return };
        it.append("log", "new\n");
        let trim = it.run(&format!("strace -o /dev/null -e inject={fault} rtail --trim -n 9 log"));
        if fault.contains("error") {
            trim.success();
        }
        let output = it.output("rtail --cursor pos log 2>/dev/null");
        assert!(output.contains("new\n"), "{fault}");
        it.output("rtail --trim -n 9 log 2>/dev/null; echo newer >>log");
        assert!(it.output("rtail --cursor pos log 2>/dev/null").ends_with("newer\n"), "{fault}");
    }
}

#[test]
fn a_copy_is_not_repeated_while_the_logs_own_name_is_missing() {
    let it = Sandbox::with_log("one\n");
    assert_eq!(it.output("rtail --cursor pos -R log"), "one\n");
    it.output("echo two >>log; mv log log.tmp; cp log.tmp log.1; rm log.tmp");
    it.run("rtail --cursor pos -R log").stdout("two\n").stderr("");
    it.write("log", "one\n");
    it.run("rtail --cursor pos -R log").stdout("one\n").stderr("");
}

#[test]
fn a_slow_renamecopy_beneath_a_directory_repeats_nothing() {
    let it = Sandbox::with_log("one\ntwo\n");
    let run = "rtail --cursor .pos -q -g . . || true";
    assert_eq!(it.output(run), "one\ntwo\n");
    let steps = [
        ("mv log log.tmp; echo three >log", "three\n"),
        (": >log.1", ""),
        ("head -c 6 log.tmp >log.1", ""),
        ("cat log.tmp >log.1", ""),
        ("rm log.tmp; echo four >>log", "four\n"),
    ];
    for (step, news) in steps {
        it.output(step);
        it.run(run).append_context("step", step).stdout(news).stderr("");
    }
}
