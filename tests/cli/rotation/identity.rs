//! Telling which file is which, where a name or a short text misleads.

use predicates::str::contains;

use crate::follow::{follow, holdings};
use crate::support::{Sandbox, eventually, numbers};

/// Runs `rtail --cursor pos ARGUMENTS` after each script, and checks what it prints.
#[track_caller]
fn assert_runs(arguments: &str, steps: &[(&str, &str)]) {
    let it = Sandbox::new();
    for (script, expected) in steps {
        it.output(script);
        let output = it.output(&format!("rtail --cursor pos {arguments} || [ $? = 1 ]"));
        assert_eq!(output, *expected, "{arguments}, after {script}");
    }
}

#[test]
fn a_cursor_finds_what_was_rotated_behind_a_link_or_into_another_directory() {
    let linked = "mkdir pod; echo a >pod/0.log; ln -s pod/0.log web.log";
    let rotation = "cd pod; echo b >>0.log; mv 0.log 0.log.20260301-120000; echo c >0.log";
    assert_runs("web.log", &[(linked, "a\n"), (rotation, "b\nc\n")]);
    let rotation = "echo b >>x.log; mv x.log old/x.log.1; echo c >x.log";
    assert_runs(
        "--rotated='old/{}.*' x.log",
        &[("mkdir old; echo a >x.log", "a\n"), (rotation, "b\nc\n")],
    );
}

#[test]
fn a_match_goes_on_in_its_archive_or_under_the_name_of_another_match() {
    let midnight = "echo b >>x-20260301.log; gzip x-20260301.log; echo c >x-20260302.log";
    for glob in ["-q --glob 'x-*.log'", "-q --glob 'x-*'"] {
        assert_runs(glob, &[("echo a >x-20260301.log", "a\n"), (midnight, "b\nc\n"), ("", "")]);
    }
    let renaming = "mv today.log yesterday.log; echo b >today.log";
    assert_runs("-q --glob '*.log'", &[("echo a >today.log", "a\n"), (renaming, "b\n")]);
}

#[test]
fn the_logs_of_other_workers_are_no_predecessors() {
    let write = |text: &str| format!("for n in '' .1 .2; do echo {text}$n >>job$n.log; done");
    let (first, second) = (write("a"), write("b"));
    assert_runs("job.log", &[(&first, "a\n"), (&second, "b\n")]);
    let all = "-q job.log job.1.log job.2.log";
    assert_runs(all, &[(&first, "a\na.1\na.2\n"), (&second, "b\nb.1\nb.2\n")]);
}

#[test]
fn a_name_that_could_be_a_workers_counts_if_no_known_file_is_left() {
    let steps = [
        ("echo a >job.log", "a\n"),
        ("mv job.log job.1.log; touch -d '1 hour ago' job.1.log", ""),
        ("echo b >job.log; mv job.log job.1.log; echo c >job.log", "b\nc\n"),
    ];
    assert_runs("job.log", &steps);
}

#[test]
fn a_file_that_the_live_one_opens_with_is_never_left_out_in_silence() {
    let it = Sandbox::new();
    let banner = "# the same in every file\n".repeat(60);
    it.write("app.log", format!("{banner}first\n"));
    it.output("rtail --cursor pos app.log; mv app.log app.log.2");
    it.write("app.log.1", format!("{banner}ok\n"));
    it.write("app.log", format!("{banner}ok\nlast\n"));
    it.output("touch -d '2 hours ago' app.log.2; touch -d '1 hour ago' app.log.1");
    let note = "rtail: app.log.1: note: it is left out, as a copy of the start of app.log\n";
    it.run("rtail -R --exclude '#' app.log").stdout("first\nok\nlast\n").stderr(note);
    it.run("rtail --cursor pos --exclude '#' app.log").stdout("ok\nlast\n").stderr(note);
    it.run("rtail --cursor pos app.log").stdout("").stderr("");
}

#[test]
fn a_follower_does_not_take_a_new_banner_for_a_copy_of_its_archived_file() {
    let it = Sandbox::new();
    it.write("banner", "# the same in every file\n".repeat(60));
    it.output("cp banner app.log");
    let mut rtail = follow(&it, "", "-F --cursor pos --exclude '#' app.log");
    rtail.while_stopped(|| {
        it.output("mv app.log app.1.log; gzip app.1.log");
        it.output("{ cat banner; echo missed; } >app.2.log; { cat banner; echo new; } >app.log");
    });
    rtail.prints("missed\nnew\n");
}

#[test]
fn lines_that_a_record_has_gained_are_judged_with_it() {
    let steps = [
        (r"printf 'FAIL\n one\n' >x", "FAIL\n one\n"),
        (r"printf ' two\nfine\n three\n' >>x", " two\n"),
        (r"printf ' four\n' >>x", ""),
    ];
    assert_runs(r"--record-start '^\S' -g FAIL x", &steps);
}

#[test]
fn a_closing_tag_that_is_overwritten_does_not_lose_the_place() {
    let steps = [
        (r"printf '<log>\n<a/>\n</log>\n' >x", "<log>\n<a/>\n</log>\n"),
        (r"truncate -s -7 x; printf '<b/>\n</log>\n' >>x", "<b/>\n</log>\n"),
    ];
    assert_runs("x", &steps);
}

#[test]
fn a_log_with_nothing_to_print_gets_no_header() {
    assert_runs("-g b x y", &[("echo a | tee x >y", ""), ("echo b >>y", "==> y <==\nb\n")]);
}

#[test]
fn an_archive_that_is_being_written_is_taken_up_by_a_later_run() {
    let it = Sandbox::new();
    it.write("x", numbers(1..=50_000));
    it.output(
        "rtail --cursor pos --head 2 x; gzip <x >whole; echo new >x; head -c 9000 whole >x.1.gz",
    );
    it.run("rtail --cursor pos x").stdout("new\n").stderr(contains("x.1.gz"));
    assert!(it.output("cat whole >x.1.gz; rtail --cursor pos x") == numbers(3..=50_000));
}

#[test]
fn a_run_while_the_disk_is_away_keeps_the_place() {
    let it = Sandbox::new();
    it.output("mkdir disk; echo a >disk/x; rtail --cursor pos disk/x; mv disk away; mkdir disk");
    it.run("rtail --cursor pos disk/x").code(1);
    assert_eq!(it.output("mv -T away disk; echo b >>disk/x; rtail --cursor pos disk/x"), "b\n");
}

#[test]
fn a_lost_place_is_warned_of_though_the_log_was_empty_or_the_new_one_starts_alike() {
    for (old, new) in [("", "b\n"), ("a\ndisk full\n", "disk full\nb\n")] {
        let it = Sandbox::with_log(old);
        it.output("mkdir old; rtail --cursor pos log; echo unread >>log; mv log old");
        it.write("log", new);
        it.run("rtail --cursor pos log").stdout(new).stderr(contains("--rotated=PATTERN"));
    }
}

/// Checks what a cursor prints when a `text` whose place it has lost comes back with `more` after it.
#[track_caller]
fn assert_prints_on_return(text: &str, more: &str, expected: &str) {
    let it = Sandbox::new();
    let next = "rtail --cursor pos app.log";
    it.write("app.log", text);
    it.output(&format!("{next}; echo other >app.log"));
    it.run(next).stdout("other\n").stderr(contains("place is gone"));
    it.output("cp app.log app.log.1");
    it.write("app.log", format!("{text}{more}"));
    assert_eq!(it.output(next), expected);
    assert_eq!(it.output(&format!("echo more >>app.log; {next}")), "more\n");
}

#[test]
fn a_place_that_was_lost_is_not_found_in_the_same_few_words_later() {
    assert_prints_on_return("failed\n", "again\n", "failed\nagain\n");
}

#[test]
fn a_lost_text_that_returns_is_printed_again() {
    assert_prints_on_return(&numbers(1..=1000), "1001\n", &numbers(1..=1001));
}

#[test]
fn a_run_opens_no_archive_that_it_has_seen() {
    let it = Sandbox::with_log("a\n");
    it.output("for n in {1..30}; do echo $n | gzip >log.$n.gz; done; rtail --cursor pos log");
    if it.can_trace() {
        let traced = "echo b >>log; strace -o trace -e /^open rtail --cursor pos log";
        assert_eq!(it.output(traced), "b\n");
        assert!(!it.text("trace").contains(".gz"));
    }
}

#[test]
fn a_follower_goes_on_in_a_longer_copy_that_replaces_its_file() {
    let it = Sandbox::with_log(numbers(1..=500));
    let mut rtail = follow(&it, "", "-F --cursor pos log");
    it.output("seq 502 >.incoming; mv .incoming log");
    rtail.prints(numbers(1..=502));
}

#[test]
fn a_follower_does_not_repeat_the_copy_of_an_open_file_that_stands_in_for_the_log() {
    let it = Sandbox::with_log("one\n");
    let mut rtail = follow(&it, "", "-qFR log");
    rtail.prints("one\n");
    it.output("touch -d '1 hour ago' log; mv log log.tmp");
    rtail.says("inaccessible");
    rtail.while_stopped(|| {
        it.output("echo two >log; cp log.tmp log.1; rm log.tmp");
    });
    rtail.prints("two\n");
    it.output("mv log log.tmp");
    assert!(eventually(|| rtail.stderr().matches("following new file").count() >= 2));
    it.write("log", "three\n");
    rtail.prints("three\n");
}

#[test]
fn a_follower_takes_up_a_match_that_was_rotated_while_it_was_down() {
    let it = Sandbox::new();
    it.output("echo a >x.log; rtail --cursor pos --glob '*.log'; echo b >>x.log; mv x.log x.log.1");
    let mut rtail = follow(&it, "", "-qF --cursor pos --glob '*.log'");
    it.write("x.log", "c\n");
    rtail.prints("b\nc\n");
}

#[test]
fn two_matches_with_the_same_few_words_are_both_printed() {
    let it = Sandbox::new();
    let mut rtail = follow(&it, "", "-FH --glob '*.log'");
    for name in ["a.log", "b.log"] {
        it.write(name, "failed\n");
        rtail.prints(format!("{name}:failed\n"));
    }
}

#[test]
fn what_one_look_finds_is_printed_oldest_file_first() {
    let it = Sandbox::new();
    it.write("x.98.log", "");
    let mut rtail = follow(&it, "", "-qF --glob 'x.*.log'");
    rtail.while_stopped(|| {
        for number in 98..=100 {
            it.append(&format!("x.{number}.log"), format!("{number}\n"));
            it.set_modified(&format!("x.{number}.log"), 1_772_323_200 + number);
        }
    });
    rtail.prints(numbers(98..=100));
}

#[test]
fn a_followed_file_takes_one_descriptor() {
    for flags in ["", "-R", "--cursor pos"] {
        let it = Sandbox::new();
        it.output("for n in {1..100}; do echo $n >$n.log; done");
        let rtail = follow(&it, "", &format!("-qF {flags} --glob '*.log'"));
        rtail.wait_until_asleep();
        assert!(holdings(&rtail).0 < 120, "{flags}");
    }
}
