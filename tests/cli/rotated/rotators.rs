//! Debian's logrotate, before a run and in the middle of one.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::support::{LOGROTATE_MODES, Sandbox, numbers};

#[test]
fn what_logrotate_leaves_is_read_in_order() {
    for mode in LOGROTATE_MODES {
        let it = Sandbox::new();
        if !it.has_program("logrotate") {
            return;
        }
        for round in 0..4 {
            it.append("app.log", numbers(round * 10 + 1..=round * 10 + 10));
            it.logrotate(mode);
        }
        it.append("app.log", "41\n");
        assert_eq!(it.output("rtail -R -n +1 app.log"), numbers(1..=41), "{mode}");
        assert_eq!(it.output("rtail -R -n 15 app.log"), numbers(27..=41), "{mode}");
    }
}

#[test]
fn a_rotation_while_the_output_is_stalled_loses_and_repeats_nothing() {
    for (mode, flags) in LOGROTATE_MODES.iter().zip(["-n +1", "-g .", "-n 1M"].iter().cycle()) {
        let it = Sandbox::new();
        if !it.has_program("logrotate") {
            return;
        }
        for round in 0..3 {
            it.logrotate(mode);
            it.append("app.log", numbers(round * 200_000 + 1..=round * 200_000 + 200_000));
        }
        let mut rtail =
            it.shell(&format!("rtail -R {flags} app.log")).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, mut text) = (BufReader::new(rtail.stdout.take().unwrap()), String::new());
        output.read_line(&mut text).unwrap();
        for _ in 0..2 {
            it.logrotate(mode);
            it.append("app.log", "new\n".repeat(400_000));
        }
        output.read_to_string(&mut text).unwrap();
        assert!(rtail.wait().unwrap().success() && text == numbers(1..=600_000), "{mode}");
    }
}

#[test]
fn a_log_that_logrotate_keeps_rotating_is_always_read_whole() {
    for mode in ["create,compress", "copytruncate,compress,delaycompress"] {
        let (it, is_over) = (Sandbox::new(), AtomicBool::new(false));
        if !it.has_program("logrotate") {
            return;
        }
        it.write("app.log", "1\n");
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for round in 0..40 {
                    it.append("app.log", numbers(round * 100 + 2..=round * 100 + 101));
                    it.logrotate(mode);
                }
                is_over.store(true, Ordering::Relaxed);
            });
            let mut most = 1;
            while !is_over.load(Ordering::Relaxed) {
                // A logrotate that is held up halfway leaves a gap, which is rightly warned of.
                let output = it.output("rtail -R -n 1M app.log 2>warnings");
                most = most.max(output.lines().count() as u64);
                assert!(output == numbers(1..=most), "{mode}: {} lines", output.lines().count());
            }
        });
    }
}
