//! Following a name as files come and go behind it.

use std::io::Write;

use assert_cmd::assert::OutputAssertExt;
use predicates::str::ends_with;

use super::follow;
use crate::support::{Sandbox, eventually, numbers};

in_both_modes! {
    fn a_late_line_to_a_renamed_file_is_printed(mode) {
        let it = Sandbox::with_log("1\n");
        let (mut rtail, mut writer) = (follow(&it, mode, "-F log"), it.appender("log"));
        it.output("mv log log.1; echo new >log");
        rtail.prints("1\nnew\n");
        writer.write_all(b"late\n").unwrap();
        rtail.prints("late\n");
    }

    fn under_the_name_tail_a_renamed_file_is_let_go(mode) {
        let it = Sandbox::with_log("1\n");
        let mut tail = it.start(&format!("$TAIL -F {mode} log"));
        tail.prints("1\n");
        it.output("mv log log.1; echo new >log");
        tail.prints("new\n");
        it.output("echo late >>log.1; echo newer >>log");
        tail.prints("newer\n");
    }

    fn a_rotation_while_stopped_keeps_the_order(mode) {
        let it = Sandbox::with_log("1\n");
        let mut rtail = follow(&it, mode, "-F log");
        rtail.while_stopped(|| drop(it.output("echo 2 >>log; mv log log.1; echo 3 >>log.1; echo 4 >log")));
        rtail.prints(numbers(1..=4));
        rtail.says("rtail: 'log' has been replaced;  following new file\n");
    }

    fn what_the_old_file_holds_comes_before_the_new_one(mode) {
        for (flags, old, new, expected) in [
            ("-R", "one\nhalf", "two\n", "one\nhalf\ntwo\n"),
            ("-N", "half", "two\n", "1:half\n1:two\n"),
            ("--record-start ^R", "R1\n a\n", "R2\nR3\n", "R1\n a\nR2\nR3\n"),
        ] {
            for rotate in ["mv log log.1", "rm log"] {
                let it = Sandbox::with_log("");
                let mut rtail = follow(&it, mode, &format!("-F {flags} log"));
                rtail.while_stopped(|| {
                    it.append("log", old);
                    it.output(rotate);
                    it.write("log", new);
                });
                rtail.prints(expected);
            }
        }
    }

    fn a_half_line_in_a_renamed_file_waits_while_the_new_one_is_empty(mode) {
        let it = Sandbox::with_log("ha");
        let mut rtail = follow(&it, mode, "-F -g . log");
        it.output("mv log log.1; touch log");
        rtail.says("following new file");
        it.output("echo lf >>log.1; echo next >>log");
        rtail.prints("half\nnext\n");
    }

    fn a_deleted_file_is_read_to_its_end_and_then_awaited(mode) {
        let it = Sandbox::with_log("1\n");
        let mut rtail = follow(&it, mode, "-F log");
        rtail.while_stopped(|| drop(it.output("echo 2 >>log; rm log")));
        rtail.says("rtail: 'log' has become inaccessible: No such file or directory\n");
        it.write("log", "3\n");
        rtail.prints(numbers(1..=3));
        rtail.says("rtail: 'log' has appeared;  following new file\n");
    }

    fn a_file_renamed_back_carries_on(mode) {
        let it = Sandbox::with_log("1\n");
        let mut rtail = follow(&it, mode, "-F log");
        it.rename("log", "away");
        rtail.says("inaccessible");
        it.rename("away", "log");
        rtail.says("has appeared");
        it.append("log", "2\n");
        rtail.prints("1\n2\n");
    }

    fn one_followed_file_renamed_over_another_is_printed_under_its_new_name(mode) {
        let it = Sandbox::new();
        it.output("echo x >a; : >b");
        let mut rtail = follow(&it, mode, "-F a b");
        rtail.prints("==> a <==\nx\n\n==> b <==\n");
        it.rename("a", "b");
        rtail.prints("x\n");
        rtail.says("'a' has become inaccessible");
        it.append("b", "y\n");
        rtail.prints("y\n");
        it.write("a", "z\n");
        rtail.prints("\n==> a <==\nz\n");
    }

    fn directories_may_appear_late_and_be_recreated(mode) {
        let it = Sandbox::new();
        let mut rtail = follow(&it, mode, "-F a/b/log");
        it.output("mkdir -p a/b; echo 1 >a/b/log");
        rtail.prints("1\n");
        let _pins_the_deleted_directory = it.appender("a/b/log");
        it.output("rm -r a");
        rtail.says("inaccessible");
        it.output("mkdir -p a/b; echo 2 >a/b/log");
        rtail.prints("2\n");
        it.output("mkdir -p new/b; echo 3 >new/b/log; mv a old; mv new a");
        rtail.prints("3\n");
    }

    fn a_symlink_is_followed_to_whatever_it_points_at(mode) {
        let it = Sandbox::new();
        it.output("mkdir d; echo 1 >d/one; ln -s d/one log");
        let mut rtail = follow(&it, mode, "-F log");
        it.output("echo 2 >d/two; ln -s $PWD/d/two new; mv new log");
        rtail.prints("1\n2\n");
        it.output("echo late >>d/one; echo 3 >>d/two");
        rtail.prints("late\n3\n");
        it.output("mv d/two d/two.1; echo 4 >d/two");
        rtail.prints("4\n");
    }

    fn a_file_may_turn_into_a_directory_and_back(mode) {
        let it = Sandbox::with_log("1\n");
        let mut rtail = follow(&it, mode, "-F log");
        it.output("rm log; mkdir log");
        rtail.says("rtail: 'log' has been replaced with an untailable file\n");
        it.output("rmdir log; echo 2 >log");
        rtail.prints("1\n2\n");
    }

    fn without_retry_it_fails_when_its_last_file_goes(mode) {
        let it = Sandbox::with_log("1\n");
        let rtail = follow(&it, mode, "--follow=name log");
        it.rename("log", "away");
        let last_words = "rtail: log: No such file or directory\nrtail: no files remaining\n";
        rtail.finish().assert().code(1).stdout("1\n").stderr(ends_with(last_words));
    }
}

#[test]
fn max_unchanged_stats_delays_the_check_of_a_name() {
    let it = Sandbox::with_log("1\n");
    let mut rtail =
        follow(&it, "---disable-inotify -s 0.001", "-F --max-unchanged-stats 1000000000 log");
    it.output("mv log old; echo new >log; echo 2 >>old");
    rtail.prints("1\n2\n");
    it.append("old", "3\n");
    rtail.prints("3\n");
}

#[test]
fn logrotate_in_create_mode_loses_nothing() {
    let it = Sandbox::with_log("");
    if !it.has_program("logrotate") {
        return;
    }
    it.write("conf", format!("{} {{\nrotate 100\ncreate\n}}\n", it.path("log").display()));
    let (mut rtail, mut writer) = (follow(&it, "", "-F log"), it.appender("log"));
    for round in 0..20 {
        writer.write_all(format!("{round} before\n").as_bytes()).unwrap();
        it.output("chmod 644 conf; logrotate --force --state state conf");
        assert!(eventually(|| rtail.stderr().matches("following new file").count() > round));
        writer.write_all(format!("{round} after\n").as_bytes()).unwrap();
        writer = it.appender("log");
        rtail.prints(format!("{round} before\n{round} after\n"));
    }
}

#[test]
fn files_that_came_and_went_between_two_looks_are_traced() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let it = Sandbox::with_log("1\n");
    let mut rtail = follow(&it, "-s 1000", "-F log");
    let rotate = "for n in 3 2 1; do mv log.$n log.$((n + 1)) 2>&-; done; mv log log.1";
    rtail.while_stopped(|| {
        drop(it.output(&format!("for line in 2 3 4 5; do {rotate}; echo $line >log; done")))
    });
    rtail.prints(numbers(1..=5));
    it.append("log.2", "late\n");
    rtail.prints("late\n");
}
