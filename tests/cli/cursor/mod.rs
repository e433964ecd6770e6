//! `--cursor`: each run prints what is new since the last.

mod following;
mod history;
mod moves;
mod state;
mod upgrade;

use predicates::str::contains;

use crate::support::{Sandbox, numbers, utf16};

/// The output of one run on `app.log`, which must have nothing to warn of.
#[track_caller]
fn next(it: &Sandbox, flags: &str) -> String {
    it.output(&format!("rtail --cursor pos {flags} app.log || [ $? = 1 ]"))
}

fn with_app_log(content: impl AsRef<[u8]>) -> Sandbox {
    let it = Sandbox::new();
    it.write("app.log", content);
    it
}

#[test]
fn each_run_prints_what_came_after_the_last() {
    let it = with_app_log(numbers(1..=20));
    assert_eq!(next(&it, ""), numbers(1..=20));
    assert_eq!(next(&it, ""), "");
    it.append("app.log", numbers(21..=40));
    assert_eq!(next(&it, "-N -g 5"), "25:25\n35:35\n");
    it.append("app.log", "41\n");
    assert_eq!(next(&it, "--count"), "1\n");
    it.run("rtail --cursor pos -g . app.log").code(1).stdout("");
}

#[test]
fn the_place_is_where_the_window_ended_whatever_was_selected() {
    for (flags, expected) in
        [("-n0", ""), ("-n2", "19\n20\n"), ("--from-last 19", "19\n20\n"), ("--from absent", "")]
    {
        let it = with_app_log(numbers(1..=20));
        assert_eq!(next(&it, flags), expected);
        it.append("app.log", "21\n");
        assert_eq!(next(&it, ""), "21\n", "{flags}");
    }
}

#[test]
fn what_ends_the_window_early_leaves_the_rest_for_the_next_run() {
    let it = with_app_log(numbers(1..=30));
    assert_eq!(next(&it, "--head 0"), "");
    assert_eq!(next(&it, "--head 3"), numbers(1..=3));
    assert_eq!(next(&it, "--to '^6$'"), numbers(4..=6));
    assert_eq!(next(&it, "-g 0 --head 1 -A1"), "10\n11\n");
    assert_eq!(next(&it, "--skip-tail 10 -g 1 -n 1"), "19\n");
    it.output("gzip <app.log >app.log.1.gz; echo 31 >app.log");
    assert_eq!(next(&it, "--head 4"), numbers(21..=24));
    assert_eq!(next(&it, "--head 4"), numbers(25..=28));
    assert_eq!(next(&it, "--head 4"), numbers(29..=31));
}

#[test]
fn a_period_ends_the_window_at_the_first_record_that_is_too_late() {
    let line = |minute: u8| format!("2026-03-01 10:{minute:02}:00 x\n");
    let it = with_app_log([1, 2, 5, 3, 6].map(line).concat() + "  trace\n");
    assert_eq!(next(&it, "--since 2026-03-01T10:02 --until 2026-03-01T10:04"), line(2));
    assert_eq!(next(&it, "--head 3"), [5, 3, 6].map(line).concat());
    assert_eq!(next(&it, "--since 2026-03-01T10:06"), "  trace\n");
}

#[test]
fn a_whole_file_that_is_too_late_for_the_period_is_left_for_the_next_run() {
    let it = with_app_log("");
    next(&it, "");
    it.output("echo '2026-03-02 10:00:00 x' >>app.log; mv app.log app.log.1; touch app.log");
    assert_eq!(next(&it, "--until 2026-03-01"), "");
    assert_eq!(next(&it, ""), "2026-03-02 10:00:00 x\n");
}

#[test]
fn a_half_written_line_waits_unless_its_file_has_been_rotated_away() {
    let it = with_app_log("one\ntw");
    assert_eq!(next(&it, ""), "one\n");
    it.append("app.log", "o\nthr");
    assert_eq!(next(&it, "--last"), "two\n");
    it.output("mv app.log app.log.1; echo four >app.log");
    assert_eq!(next(&it, ""), "thr\nfour\n");
    assert_eq!(next(&it, ""), "");
}

#[test]
fn a_record_whose_last_line_is_half_written_waits_whole() {
    let it = with_app_log("E one\n  at a\nE two\n  at");
    assert_eq!(next(&it, "--record-start ^E"), "E one\n  at a\n");
    it.append("app.log", " b\n");
    assert_eq!(next(&it, "--record-start ^E -g two"), "E two\n  at b\n");
    assert_eq!(next(&it, "--record-start ^E"), "");
}

#[test]
fn it_keeps_its_place_in_any_encoding_and_with_any_separator() {
    let plain = |text: &str| text.as_bytes().to_vec();
    type Encode = fn(&str) -> Vec<u8>;
    let cases: [(&str, Encode, &str, &str); 7] = [
        ("", utf16, "\u{FEFF}", "\n"),
        ("", plain, "\u{FEFF}", "\r\n"),
        ("-z", plain, "", "\0"),
        ("--separator ';;'", plain, "", ";;"),
        ("--separator-regex ';+'", plain, "", ";;;"),
        ("--strip-ansi", |text| text.replace('\n', "\x1b[0m\n").into(), "", "\n"),
        ("--encoding shift_jis", |text| encoding_rs::SHIFT_JIS.encode(text).0.into(), "", "\n"),
    ];
    for (flags, encode, bom, end) in cases {
        let it = with_app_log(encode(&format!("{bom}上1{end}上2{end}上3{end}")));
        assert_eq!(next(&it, &format!("{flags} --head 1")), format!("上1{end}"), "{flags}");
        it.output("gzip <app.log >app.log.1.gz");
        it.write("app.log", encode(&format!("{bom}上4{end}")));
        assert_eq!(next(&it, &format!("{flags} --head 1")), format!("上2{end}"), "{flags}");
        assert_eq!(next(&it, flags), format!("上3{end}上4{end}"), "{flags}");
        it.append("app.log", encode(&format!("上5{end}")));
        assert_eq!(next(&it, flags), format!("上5{end}"), "{flags}");
    }
}

#[test]
fn a_header_is_kept_or_skipped_in_every_run_and_every_file() {
    for (flag, header) in [("--keep-head 1", "id\n"), ("--skip-head 1", "")] {
        let it = with_app_log("id\n");
        assert_eq!(next(&it, flag), header);
        it.append("app.log", "1\n");
        assert_eq!(next(&it, flag), format!("{header}1\n"));
        it.output(r"echo 2 >>app.log; mv app.log app.log.1; printf 'id\n3\n' >app.log");
        assert_eq!(next(&it, flag), format!("{header}2\n3\n"));
    }
}

#[test]
fn the_first_run_starts_where_the_input_does() {
    let it = with_app_log("2\n");
    it.output("echo 1 | gzip >app.log.1.gz");
    assert_eq!(next(&it, "-R --dry-run"), "1\n2\n");
    assert_eq!(it.output("rtail --cursor pos --dry-run app.log*"), "1\n2\n");
    assert_eq!(next(&it, ""), "2\n");
    assert_eq!(next(&it, "-R"), "");
}

#[test]
fn a_run_reads_little_more_than_what_is_new() {
    let it = with_app_log(numbers(1..=1_000_000));
    if it.can_trace() {
        for (flags, expected) in [("-n0", String::new()), ("", numbers(1..=100))] {
            let traced = format!("strace -o trace -e pread64 rtail --cursor pos {flags} app.log");
            assert_eq!(it.output(&traced), expected);
            let read = it.output("awk '{ sum += $NF } END { print sum }' trace");
            assert!(read.trim().parse::<u64>().unwrap() < 100_000, "{read}");
            it.append("app.log", numbers(1..=100));
        }
    }
}

#[test]
fn what_has_no_place_to_keep_is_refused() {
    let it = with_app_log("1\n");
    for (command, message) in [
        ("echo 1 | rtail --cursor pos", "standard input"),
        ("rtail --cursor pos <(echo 1)", "needs a regular file"),
        ("mkfifo fifo; rtail --cursor pos fifo", "needs a regular file"),
        ("rtail --cursor pos -c 5 app.log", "needs lines"),
        ("rtail --cursor pos --raw app.log", "cannot be used with --raw"),
        ("rtail --cursor pos --trim app.log", "leave out --cursor"),
        ("rtail --cursor '' app.log", "needs the name of a file"),
    ] {
        it.run(command).code(1).stdout("").stderr(contains(message));
    }
}
