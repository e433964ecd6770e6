//! A trim that dies or fails at each of its steps, and the run after it.

use std::os::unix::fs::MetadataExt;

use predicates::str::contains;

use super::assert_no_leftovers;
use super::writers::{can_collapse, consecutive, holder};
use crate::support::{Running, Sandbox, numbers, utf16};

/// Every system call with which a trim changes anything.
const STEPS: [&str; 7] =
    ["pwrite64", "fdatasync", "fsync", "/^rename", "ftruncate", "fallocate", "/^unlink"];
const LINES: u64 = 400_000;

/// Calls `check` after each way in which `fault` can hit a trim of a fresh log.
fn at_every_step(
    flags: &str,
    fault: &str,
    prepare: impl Fn(&Sandbox) -> Option<Running>,
    check: impl Fn(&Sandbox, &str),
) {
    let (it, content, mut faults) = (Sandbox::new(), numbers(1..=LINES), 0);
    if !it.can_trace() {
        return;
    }
    for call in STEPS {
        for nth in 1.. {
            it.write("log", &content);
            let _other_process = prepare(&it);
            let injection = format!("{call}:{fault}:when={nth}");
            it.run(&format!("strace -o trace -e inject={injection} rtail --trim {flags} log; :"));
            if !["(INJECTED)", "killed by SIGKILL"]
                .iter()
                .any(|sign| it.text("trace").contains(sign))
            {
                break;
            }
            check(&it, &injection);
            faults += 1;
        }
    }
    assert!(faults >= 3, "only {faults} steps were hit");
}

fn recovers_exactly(flags: &str, first_kept: u64) {
    let kept = numbers(first_kept..=LINES);
    for fault in ["signal=KILL", "error=ENOSPC"] {
        for appended in ["", "400001\n400002\n"] {
            at_every_step(
                flags,
                fault,
                |_| None,
                |it, injection| {
                    let on_disk = it.output("shopt -s nullglob; cat log .rtail-trim*");
                    assert!(on_disk.contains(&kept), "{injection} lost lines");
                    it.append("log", appended);
                    it.output(&format!("rtail --trim {flags} log"));
                    let expected = kept.clone() + appended;
                    let expected = flags.strip_prefix("-n ").map_or(&expected[..], |n| {
                        rtail::last_lines_str(&expected, n.parse().unwrap())
                    });
                    assert!(it.text("log") == expected, "after {injection}");
                    assert_no_leftovers(it);
                },
            );
        }
    }
}

#[test]
fn keeping_less_than_half_survives_a_fault_at_every_step() {
    recovers_exactly("-n 170000", 230_001);
}

#[test]
#[ignore = "a soak test"]
fn keeping_more_than_half_survives_a_fault_at_every_step() {
    recovers_exactly("-n 390000", 10_001);
}

#[test]
#[ignore = "a soak test"]
fn a_count_from_the_start_is_not_applied_twice() {
    recovers_exactly("--skip-head 1", 2);
    recovers_exactly("--skip-head 399000", 399_001);
}

#[test]
fn a_collapse_survives_a_fault_at_every_step() {
    collapse_recovers("-n 1000");
}

#[test]
fn a_collapse_that_counts_from_the_start_survives_a_fault_at_every_step() {
    collapse_recovers("--skip-head 399000");
}

fn collapse_recovers(flags: &str) {
    if can_collapse(&Sandbox::new()) {
        at_every_step(
            flags,
            "signal=KILL",
            |it| Some(holder(it, ">>")),
            |it, injection| {
                assert!(
                    it.text("log").ends_with(&numbers(399_001..=LINES)),
                    "{injection} lost lines"
                );
                it.output(&format!("rtail --trim {flags} log"));
                assert!(
                    matches!(consecutive(&it.text("log")), (380_000..=399_001, LINES)),
                    "after {injection}"
                );
                assert_no_leftovers(it);
            },
        );
    }
}

#[test]
#[ignore = "a soak test"]
fn a_kept_head_survives_a_fault_at_every_step() {
    let flags = "--keep-head 1 --skip-head 398999";
    for is_shared in [false, can_collapse(&Sandbox::new())] {
        at_every_step(
            flags,
            "signal=KILL",
            |it| is_shared.then(|| holder(it, ">>")),
            |it, injection| {
                let left = it.output(&format!("rtail --trim {flags} log; cat log"));
                let (header, rest) = left.split_once('\n').unwrap();
                assert!(header.trim_end() == "1" && left.len() < 99_000, "after {injection}");
                assert!(rest.ends_with(&numbers(399_001..=LINES)), "after {injection}");
            },
        );
    }
}

#[test]
#[ignore = "a soak test"]
fn a_collapse_of_utf16_survives_a_fault_at_every_step() {
    if !can_collapse(&Sandbox::new()) {
        return;
    }
    let prepare = |it: &Sandbox| {
        it.write("log", utf16(&format!("\u{FEFF}{}", numbers(1..=20_000))));
        Some(holder(it, ">>"))
    };
    at_every_step("--skip-head 19000", "signal=KILL", prepare, |it, injection| {
        let left = it.output("rtail --trim --skip-head 19000 log; rtail -n +1 log");
        assert!(matches!(consecutive(&left), (10_000..=19_001, 20_000)), "after {injection}");
    });
}

#[test]
fn an_appender_that_arrived_after_the_crash_does_not_block_the_recovery() {
    if !can_collapse(&Sandbox::new()) {
        return;
    }
    at_every_step(
        "--from '^100000$'",
        "signal=KILL",
        |_| None,
        |it, injection| {
            let _appender = holder(it, ">>");
            it.append("log", "400001\n");
            it.output("rtail --trim --from '^100000$' log");
            let text = it.text("log");
            assert!(matches!(consecutive(&text), (80_000..=100_000, 400_001)), "after {injection}");
            assert_no_leftovers(it);
        },
    );
}

#[test]
fn on_a_full_disk_the_smaller_half_can_be_kept_and_the_larger_is_left_alone() {
    let it = Sandbox::new();
    let on_small_disk =
        "mkdir -p disk; unshare -Urm bash -c 'mount -t tmpfs -o size=1M none disk && cd disk";
    if it.has("user namespaces", &format!("{on_small_disk}'")) {
        let fill = "seq 100000 >log; cat /dev/zero >filler 2>&-";
        let trims = "rtail --trim -n 90000 log; wc -l <log; rtail --trim --skip-head 55000 log; head -n 1 log; ls -A";
        it.run(&format!("{on_small_disk}; {fill}; {trims}'")).stdout("100000\n55001\nfiller\nlog\n").stderr(
            "rtail: cannot trim 'log': keeping the larger half takes a copy of it, which failed: \
             No space left on device\n",
        );
    }
}

/// Recovery files are spelled out here so that no later release can change what they mean.
#[test]
fn recovery_files_of_each_version_are_understood() {
    for (log, fields, saved, expected) in [
        (&b"a\nb\nc\n"[..], "new.0.0.0.00000000", "b\n", "b\nc\n"),
        (b"c\nb\nc\n", "move.0.4.6.CRC(b\nc\n)", "", "c\n"),
        (b"a\nb\nc\n", "move.0.2.6.CRC(c\n)", "b\nc\n", "b\nc\n"),
        (b"b\nb\nc\n", "move.0.2.6.CRC(c\n)", "b\nc\n", "b\nc\n"),
        (b"b\nc\nc\nd\n", "move.0.2.6.CRC(c\n)", "b\nc\n", "b\nc\nd\n"),
        (b"b\nc\nc\nd\n", "hole.4.6.6.CRC(b\nc\n)", "", "b\nc\nd\n"),
        (b"b\nc\n\xff\xff", "seal.4.6.6.00000000", "", "b\nc\n"),
        (b"b\nc\nd\n", "seal.4.6.6.00000000", "", "b\nc\nd\n"),
        (b"x\ny\nz\n", "hole.4.6.6.CRC(b\nc\n)", "", "y\nz\n"),
    ] {
        let fields = fields.split_once("CRC(").map_or(fields.to_owned(), |(start, witness)| {
            format!("{start}{}", crc(witness.trim_end_matches(')')))
        });
        for (version, nonce, mode) in [(1, "", 700), (1, "", 777), (2, ".0123456789abcdef", 777)] {
            let it = Sandbox::with_log(log);
            it.write(format!(".rtail-trim.{version}.{}.{fields}{nonce}", inode(&it)), saved);
            it.output(&format!("chmod {mode} .; rtail --trim --skip-head 1 log"));
            assert_eq!(it.text("log"), expected, "{version} {fields}");
            assert_no_leftovers(&it);
        }
    }
}

#[test]
fn a_signed_copy_repairs_what_a_loss_of_power_left() {
    let it = Sandbox::with_log("a\nc\nd\nd\n");
    let (inode, kept) = (inode(&it), "b\nc\nd\n");
    let owner = it.output("chmod 777 .; chmod 640 log; stat --printf %u.%g log");
    let signed = format!("{inode}.{owner}.640.0.2.8.{kept}");
    let name = format!(".rtail-trim.2.{inode}.move.0.2.8.{}.0000000000000000", crc("d\n"));
    it.write(name, format!("{kept}{:016x}", xxhash_rust::xxh64::xxh64(signed.as_bytes(), 0)));
    it.output("rtail --trim --skip-head 1 log");
    assert_eq!(it.text("log"), kept);
}

pub(super) fn crc(text: &str) -> String {
    let mut crc = flate2::Crc::new();
    crc.update(text.as_bytes());
    format!("{:08x}", crc.sum())
}

fn inode(it: &Sandbox) -> u64 {
    it.path("log").metadata().unwrap().ino()
}

#[test]
fn a_recovery_file_that_does_not_fit_is_never_applied() {
    for (fields, message) in
        [("1.INODE.move.0.2.6.00000000", "has changed since"), ("3.INODE.whatever", "this version")]
    {
        let it = Sandbox::with_log("x\ny\nz\n");
        let name = format!(".rtail-trim.{fields}").replace("INODE", &inode(&it).to_string());
        it.write(&name, "b\nc\n");
        it.run("rtail --trim --last log").code(1).stderr(contains(message));
        assert_eq!((it.text("log"), it.text(&name)), ("x\ny\nz\n".into(), "b\nc\n".into()));
    }
}
