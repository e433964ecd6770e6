//! Pipes that stay open, lines that a record gains after it was printed, and the status of a wait.

use crate::support::{Running, Sandbox, Terminal};

const BOOM: &str = "2026-03-14 10:00:00 ERROR boom\n";
const CALM: &str = "2026-03-14 10:00:03 INFO next\n";
const DETAIL: &str = "the disk is full\n";

#[test]
fn a_quiet_pipe_shows_its_last_record_and_then_what_that_gains() {
    let it = Sandbox::new();
    for flags in ["-L error", "-L error --since 2026-03-14", "-L error -f", "-M -g boom"] {
        let mut reader = Running::with_input(&mut it.shell(&format!("rtail {flags}")));
        reader.send(BOOM);
        reader.prints(BOOM);
        reader.send([DETAIL, CALM, DETAIL].concat());
        reader.prints(DETAIL);
        reader.end_input();
        assert_eq!(reader.finish().stdout, [BOOM, DETAIL].concat().as_bytes(), "{flags}");
    }
}

#[test]
fn a_late_line_has_the_level_and_the_time_of_its_record() {
    let it = Sandbox::new();
    let mut reader = Running::with_input(&mut it.shell("rtail -L error --json -N"));
    for (number, line) in [(1, BOOM), (2, DETAIL)] {
        reader.send(line);
        reader.prints(format!(
            "{{\"file\":\"standard input\",\"line\":{number},\"time\":\"2026-03-14T10:00:00Z\",\
             \"level\":\"error\",\"text\":\"{}\"}}\n",
            line.trim_end()
        ));
    }
}

#[test]
fn a_record_that_only_its_late_lines_select_is_printed_whole() {
    let it = Sandbox::with_log([BOOM, CALM].concat());
    let mut follower = it.start("rtail -f -L error -n +1 --since 2026-03-14 log");
    follower.prints(BOOM);
    it.append("log", "panic: out of stock\n");
    follower.prints([CALM, "panic: out of stock\n"].concat());
}

#[test]
fn a_busy_pipe_has_a_backlog_of_one_second() {
    let it = Sandbox::with_log(BOOM);
    it.write("calm", CALM);
    for flags in ["-L error", "-g ERROR"] {
        let script = format!("(cat log; while cat calm; do :; done) | rtail -f {flags}");
        Running::start(&mut it.shell(&script)).prints(BOOM);
    }
}

#[test]
fn a_follower_judges_lines_with_a_record_from_before_it_started() {
    let it = Sandbox::with_log(CALM.repeat(100) + BOOM);
    let mut follower = it.start("rtail -f -n0 -L error --debug log");
    follower.says("using");
    it.append("log", [DETAIL, CALM].concat());
    follower.prints(DETAIL);
}

#[test]
fn a_record_keeps_its_verdict_across_a_rotation() {
    for rotate in ["mv log log.1", "mv log log.1; gzip log.1", "cp log log.1; : >log"] {
        let it = Sandbox::with_log(BOOM);
        let mut follower = it.start("rtail -F -L error log");
        follower.prints(BOOM);
        assert_eq!(it.output("rtail --cursor pos -L error log"), BOOM);
        it.output(rotate);
        it.append("log", "");
        it.run("rtail --cursor pos -L error log").stdout("");
        it.append("log", [DETAIL, CALM].concat());
        follower.prints(DETAIL);
        assert_eq!(it.output("rtail --cursor pos -L error log"), DETAIL, "{rotate}");
        it.run("rtail --cursor pos -L error log").stdout("");
    }
}

#[test]
fn a_wait_fails_if_the_writer_goes_first() {
    let it = Sandbox::with_log("cannot bind\n");
    it.run("rtail -f --to ready --pid 2147483647 log").code(1).stdout("cannot bind\n");
    it.run("cat log | rtail -f --to ready").code(1).stdout("cannot bind\n");
    it.run("cat log | rtail -f --to bind").code(0);
    it.run("cat log | rtail --to ready").code(0);
}

#[test]
fn the_manuals_deploy_gate_opens_only_for_a_program_that_is_ready() {
    let manual = include_str!("../../docs/following.md");
    let gate = manual.lines().find(|line| line.starts_with("timeout 60 rtail")).unwrap();
    for (program, limit, status) in [
        ("echo starting; echo ready; exec sleep 60", "60", 0),
        ("echo FATAL no port; echo ready; exec sleep 60", "60", 1),
        ("echo starting", "60", 1),
        ("echo starting; exec sleep 60", "0.2", 124),
    ] {
        let gate = gate.replace("60", limit);
        let script = format!("({program}) >app.log 2>&1 & {gate}; set -- $?; kill $!; exit $1");
        Sandbox::new().run(&script).code(status);
    }
}

#[test]
fn a_start_that_is_not_found_gets_a_hint_on_a_terminal() {
    let it = Sandbox::with_log("up\ndown\n");
    for command in ["rtail --from boot log 2>$T", "cat log | rtail --from-last boot 2>$T"] {
        assert!(Terminal::after(&it, command).contains("no record matches --from"), "{command}");
    }
    for command in ["rtail --from up -g x log 2>$T", "cat log | rtail --from-last up -g x 2>$T"] {
        assert_eq!(Terminal::after(&it, command), "", "{command}");
    }
    it.run("rtail --from boot log").code(1).stderr("");
}
