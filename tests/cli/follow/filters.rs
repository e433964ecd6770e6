//! The steps of a query on a live input.

use assert_cmd::assert::OutputAssertExt;

use super::follow;
use crate::support::{Sandbox, numbers, utf16};

in_both_modes! {
    fn an_idle_timeout_prints_what_was_held_and_says_if_something_was_awaited(mode) {
        let it = Sandbox::with_log("one\nhalf");
        for (flags, status) in [("-N", 0), ("-N --to READY", 1), ("-N --head 3", 1), ("-N --to half", 0)] {
            it.run(&format!("rtail -F {mode} --idle-timeout 50ms {flags} log")).code(status).stdout("1:one\n2:half\n").stderr("");
        }
    }

    fn growth_puts_off_an_idle_timeout_even_if_nothing_matches(mode) {
        let it = Sandbox::with_log("");
        let _writer = it.start("bash -c 'for n in {1..30}; do echo $n; sleep 0.1; done >>log'");
        assert_eq!(it.output(&format!("rtail -F {mode} --idle-timeout 2 -g 30 --head 1 log")), "30\n");
    }

    fn named_lines_of_several_files_do_not_run_into_each_other(mode) {
        let it = Sandbox::with_log("one\nhal");
        it.write("other", "");
        let mut rtail = follow(&it, mode, "-F -H log other");
        it.append("other", "two\n");
        rtail.prints("log:one\nother:two\n");
        it.append("log", "f\n");
        rtail.prints("log:half\n");
    }

    fn a_header_is_kept_even_if_it_is_still_to_come(mode) {
        for (start, rest) in [("id,value,more\n1,a\n", "2,b\n"), ("", "id,value,more\n1,a\n2,b\n")] {
            let it = Sandbox::with_log(start);
            let mut rtail = follow(&it, mode, "-f --keep-head 1 -g b log");
            it.append("log", rest);
            rtail.prints("id,value,more\n2,b\n");
        }
    }

    fn to_is_tried_from_the_backlog_on_and_ends_its_input(mode) {
        let it = Sandbox::with_log("READY\nold\n");
        assert_eq!(it.output(&format!("rtail -F {mode} --to READY log")), "READY\n");
        it.write("other", "");
        let mut rtail = follow(&it, mode, "-qF -n1 --to READY log other");
        it.append("log", "up\nREADY\nlate\n");
        rtail.prints("old\nup\nREADY\n");
        it.append("other", "READY too\n");
        assert_eq!(rtail.finish().stdout, b"old\nup\nREADY\nREADY too\n");
    }

    fn excluded_records_are_dropped_as_they_come(mode) {
        let it = Sandbox::with_log("ERROR a\nERROR noise\n");
        let mut rtail = follow(&it, mode, "-F -g ERROR --exclude noise log");
        it.append("log", "ERROR more noise\nERROR b\n");
        rtail.prints("ERROR a\nERROR b\n");
    }

    fn a_colour_code_is_stripped_though_it_is_written_in_halves(mode) {
        let it = Sandbox::with_log("\x1b[31mERROR\x1b[0m one\n\x1b[3");
        let mut rtail = follow(&it, mode, "-f --strip-ansi log");
        rtail.prints("ERROR one\n");
        it.append("log", "1mtwo\x1b[0m\n");
        rtail.prints("two\n");
    }

    fn a_half_line_in_the_backlog_waits_for_its_end(mode) {
        let it = Sandbox::with_log("ERROR old\na\nb\nc\nERR");
        let mut rtail = follow(&it, mode, "-F -g ERROR -A1 -B1 -N log");
        rtail.prints("1:ERROR old\n2-a\n");
        it.append("log", "OR new\n");
        rtail.prints("--\n4-c\n5:ERROR new\n");
        it.output("mv log log.1; printf 'd\\ne\\n' >log");
        rtail.prints("1-d\n");
    }

    fn the_backlog_is_the_last_ten_candidates_unless_told_otherwise(mode) {
        let it = Sandbox::with_log(numbers(1..=200));
        follow(&it, mode, "-f -g '0$' log").prints("110\n120\n130\n140\n150\n160\n170\n180\n190\n200\n");
        follow(&it, mode, "-f --from '^180' log").prints(numbers(180..=200));
        follow(&it, mode, "-f --from-last '^17' log").prints(numbers(179..=200));
        follow(&it, mode, "-f --skip-head 170 log").prints(numbers(171..=200));
    }

    fn head_waits_for_a_line_and_its_context(mode) {
        let it = Sandbox::with_log("READY once\nbefore\n");
        let mut rtail = follow(&it, mode, "-F -n0 -g READY -C1 --head 1 log");
        it.append("log", "READY again\n");
        rtail.prints("before\nREADY again\n");
        it.append("log", "after\nREADY too late\n");
        rtail.finish().assert().success().stdout("before\nREADY again\nafter\n");
    }

    fn head_counts_across_files(mode) {
        let it = Sandbox::with_log("");
        let rtail = follow(&it, mode, "-qF -n0 -g READY --head 1 log other");
        it.append("other", "READY\n");
        assert_eq!(rtail.finish().stdout, b"READY\n");
    }

    fn a_wait_that_succeeds_is_no_error_though_its_file_came_late(mode) {
        for flags in ["--to READY", "-g READY --head 1"] {
            let it = Sandbox::new();
            let rtail = follow(&it, mode, &format!("-F -n0 {flags} log"));
            it.write("log", "READY\n");
            rtail.finish().assert().success().stdout("READY\n");
        }
    }

    fn skip_tail_lags(mode) {
        let it = Sandbox::with_log(numbers(1..=20));
        let mut rtail = follow(&it, mode, "-f -n 2 --skip-tail 3 log");
        rtail.prints("16\n17\n");
        it.append("log", "21\n");
        rtail.prints("18\n");
    }

    fn a_window_may_open_on_what_is_still_to_come(mode) {
        let it = Sandbox::with_log("");
        let mut skipping = follow(&it, mode, "-f --skip-head 1 log");
        let mut anchored = follow(&it, mode, "-f --from-last start log");
        it.append("log", "header\na\nstart\nb\n");
        skipping.prints("a\nstart\nb\n");
        anchored.prints("start\nb\n");
    }

    fn a_grouped_record_waits_for_the_next_or_for_quiet(mode) {
        let it = Sandbox::with_log("@ old\n  ERROR\n@ fine\n");
        let mut rtail = follow(&it, mode, "-f --record-start @ -g ERROR log");
        rtail.prints("@ old\n  ERROR\n");
        it.append("log", "@ new\n  ERROR\n  trace\n");
        rtail.prints("@ new\n  ERROR\n  trace\n");
    }

    fn a_record_that_head_has_no_room_for_does_not_keep_it_awake(mode) {
        let it = Sandbox::new();
        it.output("touch a b");
        let mut rtail = follow(&it, mode, "-qf --record-start @ -g ERROR -A2 --head 1 a b");
        rtail.while_stopped(|| drop(it.output("echo '@ held' >>a; echo '@ ERROR\n@ 1' >>b")));
        rtail.prints("@ ERROR\n@ 1\n");
        rtail.wait_until_asleep();
        it.append("b", "@ 2\n");
        rtail.prints("@ 2\n");
        assert!(rtail.finish().status.success());
    }

    fn encodings_are_decoded_live_and_sniffed_again_after_truncation(mode) {
        let it = Sandbox::with_log(utf16("\u{FEFF}one\ntwo\n"));
        let (mut rtail, more) = (follow(&it, mode, "-f --last log"), utf16("🗺\n"));
        rtail.prints("two\n");
        more.iter().for_each(|byte| it.append("log", [*byte]));
        rtail.prints("🗺\n");
        it.write("log", "plain\n");
        rtail.prints("plain\n");
    }

    fn characters_are_never_cut(mode) {
        let it = Sandbox::with_log(b"a long start, then \xc3\xa9\xe4\xb8");
        let mut rtail = follow(&it, mode, "-f --chars 1 log");
        rtail.prints("é");
        it.append("log", b"\x8a");
        rtail.prints("上");
    }

    fn a_regex_separator_and_colour_work_live(mode) {
        let it = Sandbox::with_log("a;b;");
        let mut rtail = follow(&it, mode, "-f --last --separator-regex ';+' -g '[bc]' --color=always log");
        rtail.prints("\x1b[1m\x1b[31mb\x1b[0m;");
        it.append("log", "x;c;;");
        rtail.prints("\x1b[1m\x1b[31mc\x1b[0m;;");
    }

    fn since_chooses_the_backlog(mode) {
        let it = Sandbox::with_log("2020-01-01 00:00:00 old\n2026-03-01 00:00:00 new\n");
        let mut rtail = follow(&it, mode, "-f --since 2026-01-01 log");
        it.append("log", "  trace\n2026-03-01 00:00:01 newer\n");
        rtail.prints("2026-03-01 00:00:00 new\n  trace\n2026-03-01 00:00:01 newer\n");
    }
}

#[test]
fn a_backlog_has_the_marks_between_files_that_a_plain_run_prints() {
    let it = Sandbox::new();
    it.output(r"printf 'X\n1\n' | tee a >b");
    follow(&it, "", "-f -H -g X -A1 a b").prints("a:X\na-1\n--\nb:X\nb-1\n");
}

#[test]
fn a_backlog_takes_a_missing_year_from_the_mtime() {
    let it = Sandbox::with_log("Mar 14 10:00:01 h a[1]: x\nMar 14 10:00:02 h a[1]: y\n");
    it.output("touch -d 2024-03-15 log");
    let output = it.output("rtail -f -M --json --idle-timeout 1 log");
    assert_eq!(output.matches(r#""time":"2024-03-14"#).count(), 2, "{output}");
}
