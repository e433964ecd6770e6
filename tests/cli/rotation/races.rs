//! A rotation that happens in the middle of a run, or a run in the middle of a rotation.

use std::fs::File;
use std::io::Write;

use rustix::process::Signal;

use crate::support::{Sandbox, eventually};

const NEXT: &str = "rtail --cursor pos app.log";

#[test]
fn a_log_may_be_renamed_after_any_look_at_it() {
    for nth in 1.. {
        let it = Sandbox::new();
        if !it.can_trace() {
            return;
        }
        it.output(&format!("echo a >app.log; {NEXT}; echo b >>app.log; touch trace"));
        let pause = format!("strace -D -o trace -P app.log -e inject=statx:signal=STOP:when={nth}");
        let mut rtail = it.start(&format!("{pause} {NEXT}"));
        let is_stopped = || it.text("trace").contains("stopped by SIGSTOP");
        assert!(eventually(|| is_stopped() || !rtail.is_running()));
        if !is_stopped() {
            assert!(nth > 3, "it was stopped too seldom");
            return;
        }
        it.rename("app.log", "app.log.1");
        rtail.signal(Signal::CONT);
        let first = rtail.finish();
        let messages = String::from_utf8_lossy(&first.stderr);
        assert!(!messages.contains("rtail: "), "after look {nth}: {messages}");
        it.write("app.log", "c\n");
        let output = String::from_utf8(first.stdout).unwrap() + &it.output(NEXT);
        assert_eq!(output, "b\nc\n", "after look {nth}");
    }
}

#[test]
fn a_copy_that_was_first_seen_empty_is_not_printed_again() {
    let it = Sandbox::new();
    if !crate::support::has_linux_calls() {
        return;
    }
    it.output(&format!("echo a >app.log; {NEXT}; echo b >>app.log"));
    // As logrotate does, this keeps the copy open until it has truncated the original.
    let mut copy = File::create(it.path("app.log.1")).unwrap();
    assert_eq!(it.output(NEXT), "b\n");
    copy.write_all(b"a\nb\n").unwrap();
    it.write("app.log", "c\n");
    drop(copy);
    assert_eq!(it.output(NEXT), "c\n");
}
