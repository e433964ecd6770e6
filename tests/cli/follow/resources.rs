//! What following holds on to, and what it does when the kernel runs short.

use std::fs;
use std::io::Write;

use super::{follow, holdings};
use crate::support::{Sandbox, eventually, numbers};

in_both_modes! {
    fn descriptors_and_watches_are_released_after_rotations(mode) {
        let it = Sandbox::with_log("0\n");
        let mut rtail = follow(&it, mode, "-F log");
        rtail.prints("0\n");
        let before = holdings(&rtail);
        for round in 1..=50 {
            it.rename("log", &format!("log.{round}"));
            it.write("log", format!("{round}\n"));
            rtail.prints(format!("{round}\n"));
        }
        assert!(holdings(&rtail).0 < before.0 + 40);
        assert!(eventually(|| holdings(&rtail) == before), "{:?} after {before:?}", holdings(&rtail));
    }

    fn rotation_works_with_few_descriptors(mode) {
        if !crate::support::runs_natively() {
            return;
        }
        let it = Sandbox::with_log("0\n");
        let mut rtail = it.start(&format!("bash -c 'ulimit -n 7; exec rtail -F {mode} log'"));
        rtail.prints("0\n");
        for round in 1..=10 {
            it.rename("log", &format!("log.{round}"));
            it.write("log", format!("{round}\n"));
            rtail.prints(format!("{round}\n"));
        }
    }

    fn many_files_are_followed_at_once(mode) {
        let it = Sandbox::new();
        (0..500).for_each(|n| it.write(format!("{n}.log"), ""));
        let mut rtail = follow(&it, mode, "-qF *.log");
        for n in [499, 0, 250] {
            it.append(&format!("{n}.log"), format!("{n}\n"));
            rtail.prints(format!("{n}\n"));
        }
    }
}

#[test]
fn a_busy_parent_directory_does_not_wake_it() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let it = Sandbox::new();
    it.output("mkdir d; echo 1 >d/log");
    let mut rtail = follow(&it, "-s 0.001", "-F d/log");
    rtail.prints("1\n");
    rtail.wait_until_asleep();
    let before = rtail.status_field("voluntary_ctxt_switches");
    it.output("for n in {1..50}; do touch $n; done");
    assert_eq!(rtail.status_field("voluntary_ctxt_switches"), before);
}

#[test]
fn only_bulk_output_makes_the_pipe_grow() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let (it, line) = (Sandbox::with_log(""), "x".repeat(1999) + "\n");
    let mut rtail = follow(&it, "", "-f log");
    let pipe = fs::File::open(format!("/proc/{}/fd/1", rtail.pid())).unwrap();
    let size = || rustix::pipe::fcntl_getpipe_size(&pipe).unwrap();
    let before = size();
    for _ in 0..40 {
        it.append("log", &line);
        rtail.prints(&line);
    }
    assert_eq!(size(), before);
    rtail.while_stopped(|| it.append("log", line.repeat(40)));
    rtail.prints(line.repeat(40));
    assert_eq!(size(), before.max(1 << 20));
}

#[test]
fn an_overflowing_notification_queue_loses_nothing() {
    let it = Sandbox::new();
    it.output("touch a b c d");
    let limit = fs::read_to_string("/proc/sys/fs/inotify/max_queued_events").unwrap();
    let limit: u64 = limit.trim().parse().unwrap();
    let rtail = follow(&it, "-s 1000", "-qF a b c d");
    rtail.while_stopped(|| {
        // Only events that alternate are not merged.
        let mut writers = [it.appender("a"), it.appender("b")];
        (0..limit + 100)
            .for_each(|n| writers[n as usize % 2].write_all(format!("{n}\n").as_bytes()).unwrap());
        it.append("c", numbers(limit + 100..=limit + 100));
        it.rename("d", "d.1");
        it.write("d", numbers(limit + 101..=limit + 101));
    });
    assert!(eventually(|| rtail.stdout().len() >= numbers(0..=limit + 101).len()));
    let mut seen: Vec<u64> = rtail.stdout().lines().map(|line| line.parse().unwrap()).collect();
    seen.sort_unstable();
    assert!(seen.into_iter().eq(0..=limit + 101));
}

#[test]
fn it_polls_when_the_watches_are_used_up() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let it = Sandbox::with_log("1\n");
    let limited =
        "unshare -Ur bash -c 'echo 1 >/proc/sys/user/max_inotify_watches && exec \"$@\"' -";
    if it.has("user namespaces", &format!("{limited} true")) {
        let mut rtail = it.start(&format!("{limited} rtail -F -s 0.01 log"));
        rtail.says("rtail: inotify cannot be used, reverting to polling\n");
        it.output("mv log log.1; echo 2 >log");
        rtail.prints("1\n2\n");
    }
}
