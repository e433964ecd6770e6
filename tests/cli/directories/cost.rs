//! The work on a directory is in proportion to the number of its files.

use std::sync::atomic::{AtomicBool, Ordering};

use super::error;
use crate::support::{Sandbox, eventually, has_linux_calls};

const COUNT: usize = 600;
const TRACE: &str = "strace -f -o calls -e trace=getdents64";

/// How many times over the traced run has listed all the names.
fn listings(it: &Sandbox) -> usize {
    let calls = it.text("calls");
    let counts = calls.lines().filter_map(|line| line.split_once("/* ")?.1.split_once(' '));
    counts.map(|(count, _)| count.parse::<usize>().unwrap()).sum::<usize>() / COUNT
}

fn write_logs(it: &Sandbox, minute: u8, name: impl Fn(usize) -> String) {
    for number in 0..COUNT {
        it.write(name(number), error(minute, &format!("number {number}")));
    }
}

/// Runs `act` while a file keeps coming and going in `d`.
fn while_changing(it: &Sandbox, act: impl FnOnce()) {
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                it.output("for _ in {1..50}; do : >d/.scratch; rm d/.scratch; done");
            }
        });
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(act));
        is_done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
}

#[test]
fn a_directory_is_listed_a_few_times_whatever_has_happened_to_its_logs() {
    let it = Sandbox::new();
    if !has_linux_calls() || !it.can_trace() {
        return;
    }
    let name = |number| format!("d/job-20260314-x{number}x.log");
    let digest = || {
        while_changing(&it, || {
            let script = format!("{TRACE} rtail --cursor pos -L error d 2>/dev/null | wc -l");
            assert_eq!(it.output(&script), format!("{COUNT}\n"));
        });
        assert!(listings(&it) <= 10, "{} listings", listings(&it));
    };
    it.output("mkdir d");
    write_logs(&it, 1, name);
    digest();
    for number in 0..COUNT {
        it.rename(&name(number), &(name(number) + ".1"));
    }
    write_logs(&it, 2, name);
    digest();
    it.output("rm d/*");
    write_logs(&it, 3, name);
    digest();
}

#[test]
fn a_follower_does_not_list_a_directory_for_each_new_log() {
    let it = Sandbox::new();
    if !has_linux_calls() || !it.can_trace() {
        return;
    }
    it.output("mkdir d");
    write_logs(&it, 1, |number| format!("d/old-{number}.log"));
    let rtail = it.start(&format!("{TRACE} rtail --debug -F -n0 -g ERROR --head 50 d"));
    rtail.says(" mode\n");
    for number in 0..50 {
        it.write(format!("d/new-{number}.log"), error(2, &format!("new {number}")));
        assert!(eventually(|| rtail.stdout().lines().count() > number));
    }
    rtail.finish();
    assert!(listings(&it) <= 10, "{} listings", listings(&it));
}
