//! Following what is not a regular file.

use std::io::Write;

use assert_cmd::assert::OutputAssertExt;

use super::follow;
use crate::support::{Running, Sandbox, numbers};

in_both_modes! {
    fn a_file_on_standard_input_is_followed_from_its_offset(mode) {
        let it = Sandbox::with_log("1\n2\n");
        let mut rtail = it.start(&format!("bash -c 'read; exec rtail -f {mode}' <log"));
        rtail.prints("2\n");
        it.append("log", "3\n");
        rtail.prints("3\n");
    }

    fn a_pipe_on_standard_input_is_read_to_its_end_before_the_other_files(mode) {
        let it = Sandbox::with_log("a\n");
        let mut rtail = Running::with_input(&mut it.shell(&format!("exec rtail -qf -n 1 {mode} - log")));
        rtail.send("1\n2\n");
        rtail.end_input();
        rtail.prints("2\na\n");
        it.append("log", "b\n");
        rtail.prints("b\n");
    }

    fn a_fifo_outlives_its_writers(mode) {
        let it = Sandbox::new();
        it.output("mkfifo fifo");
        let mut rtail = it.start(&format!("rtail -f -n 2 {mode} fifo"));
        it.write("fifo", numbers(1..=5));
        rtail.prints("4\n5\n");
        let mut writer = it.appender("fifo");
        writer.write_all(b"a\nb\nc\n").unwrap();
        rtail.prints("a\nb\nc\n");
    }

    fn pid_is_honoured_while_a_fifo_blocks(mode) {
        let it = Sandbox::new();
        it.output("mkfifo fifo");
        let writer = it.start("sleep 1000");
        let mut rtail = it.start(&format!("rtail -vf --pid {} {mode} fifo", writer.pid()));
        rtail.prints("==> fifo <==\n");
        drop(writer);
        rtail.finish().assert().success();
    }

    fn dev_null_does_not_hold_up_a_file(mode) {
        let it = Sandbox::with_log("1\n");
        let mut rtail = follow(&it, mode, "-qf /dev/null log");
        it.append("log", "2\n");
        rtail.prints("1\n2\n");
    }

    fn closed_standard_streams_are_reported(mode) {
        let it = Sandbox::with_log("1\n");
        it.run(&format!("rtail -f {mode} <&-")).code(1).stderr(predicates::str::contains("no files remaining"));
        it.run(&format!("rtail -f {mode} log >&-")).code(1).stderr(predicates::str::contains("Bad file descriptor"));
        let mut rtail = follow(&it, mode, "-f log <&-");
        it.append("log", "2\n");
        rtail.prints("1\n2\n");
    }
}

#[test]
fn a_filter_on_an_endless_pipe_does_not_wait_for_its_end() {
    let it = Sandbox::new();
    let mut rtail = Running::with_input(&mut it.shell("exec rtail -f -g ERROR"));
    rtail.send("ERROR one\nfine\n");
    rtail.prints("ERROR one\n");

    let mut rtail = Running::with_input(&mut it.shell("exec rtail -f -n0 -g READY --head 1"));
    rtail.send("READY\n");
    rtail.finish().assert().success().stdout("READY\n");
}
