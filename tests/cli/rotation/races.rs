//! A rotation that happens in the middle of a run, or a run in the middle of a rotation.

use std::fs::File;
use std::io::Write;

use rustix::process::Signal;

use crate::support::{Sandbox, eventually};

const NEXT: &str = "rtail --cursor pos app.log";

/// A run that is held up while the rotator acts, and the run after it.
struct Race {
    /// In this script, `RUN` stands for an earlier run.
    set_up: &'static str,
    /// The run is held up after each such system call on that file in turn.
    call: &'static str,
    file: &'static str,
    meanwhile: &'static str,
    afterwards: &'static str,
}

impl Race {
    fn assert_runs_add_up_to(&self, expected: &str) {
        let Self { call, file, .. } = self;
        for nth in 1.. {
            let it = Sandbox::new();
            if !it.can_trace() {
                return;
            }
            it.write("trace", "");
            it.output(&self.set_up.replace("RUN", NEXT));
            let pause = format!("-P {file} -e inject={call}:signal=STOP:when={nth}");
            let mut rtail = it.start(&format!("strace -D -o trace {pause} {NEXT}"));
            let is_stopped = || it.text("trace").contains("stopped by SIGSTOP");
            assert!(eventually(|| is_stopped() || !rtail.is_running()));
            if !is_stopped() {
                assert!(nth > 3, "it was stopped too seldom");
                return;
            }
            it.output(self.meanwhile);
            rtail.signal(Signal::CONT);
            let first = rtail.finish();
            let messages = String::from_utf8_lossy(&first.stderr);
            assert!(first.status.success(), "after call {nth}: {messages}");
            let second = it.output(&format!("{}; {NEXT}", self.afterwards));
            let output = String::from_utf8_lossy(&first.stdout).into_owned() + &second;
            assert_eq!(output, expected, "after call {nth}: {messages}");
        }
    }
}

#[test]
fn a_log_may_be_renamed_after_any_look_at_it() {
    let race = Race {
        set_up: "echo a >app.log; RUN; echo b >>app.log",
        call: "statx",
        file: "app.log",
        meanwhile: "mv app.log app.log.1",
        afterwards: "echo c >app.log",
    };
    race.assert_runs_add_up_to("b\nc\n");
}

#[test]
fn an_archive_may_be_finished_after_any_read_of_it() {
    let race = Race {
        set_up: "seq 500 >app.log; RUN; echo b >>app.log; gzip <app.log >whole; rm app.log; \
                 head -c 150 whole >app.log.1.gz; touch app.log",
        call: "pread64",
        file: "app.log.1.gz",
        meanwhile: "tail -c +151 whole >>app.log.1.gz",
        afterwards: "echo c >app.log",
    };
    race.assert_runs_add_up_to("b\nc\n");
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
