//! A cursor, and `-R`, while following.

use std::os::unix::process::ExitStatusExt;

use rustix::process::Signal;

use super::{next, with_app_log};
use crate::follow::follow;
use crate::support::{LOGROTATE_MODES, Sandbox, eventually, numbers};

#[test]
fn a_restart_after_a_signal_carries_on_exactly() {
    let it = with_app_log(numbers(1..=20));
    let mut unread = numbers(1..=20);
    for signal in [Signal::TERM, Signal::INT] {
        let mut rtail = follow(&it, "", "--cursor pos -F app.log");
        it.append("app.log", "live\nha");
        rtail.prints(unread + "live\n");
        rtail.signal(signal);
        assert_eq!(rtail.finish().status.signal(), Some(signal.as_raw()));
        it.output("echo lf >>app.log; gzip <app.log >app.log-$(date +%s%3N).gz; echo new >app.log");
        unread = "half\nnew\n".into();
    }
    assert_eq!(next(&it, ""), unread);
    assert!(!it.path(".pos.lock").exists());
}

#[test]
fn the_place_is_saved_soon_after_output_and_across_rotations() {
    for mode in ["create,compress", "copytruncate"] {
        let it = with_app_log("1\n");
        if !it.has_program("logrotate") {
            return;
        }
        let mut rtail = follow(&it, "", "--cursor pos -F app.log");
        it.append("app.log", "2\n");
        rtail.prints("1\n2\n");
        it.logrotate(mode);
        it.append("app.log", "3\n");
        rtail.prints("3\n");
        assert!(eventually(|| next(&it, "--dry-run").is_empty()));
        drop(rtail);
        it.append("app.log", "4\n");
        assert_eq!(next(&it, ""), "4\n", "{mode}");
    }
}

#[test]
fn a_stall_through_several_rotations_misses_nothing() {
    for (mode, flags) in
        LOGROTATE_MODES.iter().zip(["--cursor pos", "-R ---disable-inotify -s 0.01"].iter().cycle())
    {
        let it = with_app_log("1\n");
        if !it.has_program("logrotate") {
            return;
        }
        let mut rtail = follow(&it, flags, "-F app.log");
        rtail.prints("1\n");
        rtail.while_stopped(|| {
            for number in 2..=4 {
                it.append("app.log", format!("{number}\n"));
                it.logrotate(mode);
            }
            it.append("app.log", "5\n");
        });
        rtail.prints(numbers(2..=5));
        it.append("app.log", "6\n");
        rtail.prints("6\n");
        rtail.signal(Signal::TERM);
        rtail.finish();
        assert!(flags.starts_with("-R") || next(&it, "").is_empty(), "{mode}");
    }
}

#[test]
fn a_stall_at_the_start_of_an_empty_log_misses_nothing() {
    for mode in LOGROTATE_MODES {
        for flags in ["--cursor pos", "-R ---disable-inotify -s 0.01"] {
            let it = with_app_log("");
            if !it.has_program("logrotate") {
                return;
            }
            let mut rtail = follow(&it, flags, "-F app.log");
            // Each round leaves the log empty, as it found it, in a later tick of the clock.
            for round in [1..=2, 3..=3] {
                it.output("until [ clock -nt app.log ]; do : >clock; done");
                rtail.while_stopped(|| {
                    for number in round.clone() {
                        it.append("app.log", format!("{number}\n"));
                        it.logrotate(mode);
                    }
                });
                rtail.prints(numbers(round));
            }
            it.append("app.log", "4\n");
            rtail.prints("4\n");
        }
    }
}

#[test]
fn a_signal_during_such_a_stall_skips_nothing() {
    // The follower takes the second copy for one from before its start, and leaves it to the next run.
    for copied in ["now", "1 minute ago"] {
        let it = with_app_log("");
        it.output("touch -d '2 minutes ago' app.log");
        let rtail = follow(&it, "", "--cursor pos -F app.log");
        rtail.while_stopped(|| {
            it.output("echo 1 >app.log; cp app.log app.log.1");
            it.output(&format!("touch -d '{copied}' app.log.1; : >app.log"));
            rtail.signal(Signal::TERM);
        });
        let printed = String::from_utf8(rtail.finish().stdout).unwrap();
        assert_eq!(printed + &next(&it, ""), "1\n", "{copied}");
    }
}

#[test]
fn a_renamed_file_that_was_written_late_is_not_taken_for_a_copy() {
    let it = with_app_log("1\n");
    let mut rtail = follow(&it, "-R", "-F app.log");
    rtail.prints("1\n");
    it.output("mv app.log app.log.1; : >app.log");
    rtail.says("following new file");
    it.append("app.log.1", "2\n");
    rtail.prints("2\n");
    rtail.while_stopped(|| _ = it.output("gzip app.log.1; echo 3 >>app.log"));
    rtail.prints("3\n");
}

#[test]
fn a_rotation_while_the_backlog_waits_for_its_reader_misses_nothing() {
    for current in ["", "1000001\n"] {
        let it = with_app_log(current);
        it.write("app.log.1", numbers(1..=1_000_000));
        // The log's mtime must have moved on from its copy's.
        let script = "mkfifo out; rtail -R -n +1 -F --to ^end app.log >out 2>/dev/null & exec 3<out
            read -u3; echo copied >>app.log; mv app.log.1 app.log.2; cp app.log app.log.1; : >app.log
            echo end >>app.log; touch -d '+1 second' app.log; tail -n +1000000 <&3";
        assert_eq!(it.output(script), format!("{current}copied\nend\n"));
    }
}

#[test]
fn a_change_to_the_directory_is_seen_even_if_its_mtime_is_put_back() {
    let it = with_app_log("1\n");
    it.output("touch -d 2020-01-01 .");
    let mut rtail = follow(&it, "-R", "-F app.log");
    rtail.prints("1\n");
    let script = "mkdir d; until [ d/clock -nt d ]; do : >d/clock; done
        echo 2 >>app.log; cp app.log app.log.1; echo 3 >app.log; touch -d 2020-01-01 .";
    rtail.while_stopped(|| _ = it.output(script));
    rtail.prints("2\n3\n");
}

#[test]
fn a_signal_ends_it_even_if_its_output_is_stalled() {
    let it = with_app_log(numbers(1..=1_000_000));
    let script = "mkfifo out; rtail --cursor pos -F app.log >out & exec 3<out; read -u3; kill $!; wait $!; echo $?; cat <&3 >rest";
    assert_eq!(it.output(script), "143\n");
    let first_again: u64 = next(&it, "--head 1").trim().parse().unwrap();
    assert!(first_again <= it.text("rest").matches('\n').count() as u64 + 2);
}

#[test]
fn what_is_held_back_when_following_ends_is_left_for_the_next_run() {
    let it = with_app_log("1\n2\n3\nha");
    assert_eq!(next(&it, "-f --pid 2147483647 --skip-tail 1"), "1\n2\n");
    assert_eq!(next(&it, "-f --idle-timeout 0.01"), "3\n");
    it.append("app.log", "lf\n4\n");
    assert_eq!(next(&it, "-F --head 1"), "half\n");
    assert_eq!(next(&it, "-F -n0 --pid 2147483647") + &next(&it, ""), "");
}

#[test]
fn a_log_that_appears_later_gets_a_place_too() {
    let it = Sandbox::new();
    let mut rtail = follow(&it, "", "--cursor pos -F app.log");
    it.write("app.log", "1\n");
    rtail.prints("1\n");
    rtail.signal(Signal::TERM);
    rtail.finish();
    assert_eq!(next(&it, ""), "");
}

#[test]
fn the_backlog_comes_from_the_rotated_set() {
    let it = with_app_log("4\n5");
    it.output("seq 3 | gzip >app.log.1.gz");
    let mut rtail = follow(&it, "", "-R -HN -n 3 -F app.log");
    rtail.prints("app.log.1.gz:2:2\napp.log.1.gz:3:3\napp.log:1:4\n");
    it.append("app.log", "0\n");
    rtail.prints("app.log:2:50\n");
    drop(rtail);

    it.output("rm app.log");
    let mut rtail = follow(&it, "", "-R -n 1 -F app.log");
    it.write("app.log", "6\n");
    rtail.prints("3\n6\n");
}
