//! `--unwrap`: the logs of Kubernetes and Docker.

use predicates::str::contains;

use crate::support::{Sandbox, Terminal};

/// Each line is given from the last digit of its seconds on.
fn pod(lines: &[&str]) -> String {
    lines.iter().map(|line| format!("2026-03-14T10:00:0{line}\n")).collect()
}

fn docker(log: &str) -> String {
    format!("{{\"log\":\"{log}\",\"stream\":\"stderr\",\"time\":\"2026-03-14T10:00:00.5Z\"}}\n")
}

const SPLIT: [&str; 3] = ["1Z stdout P payment fai", "2Z stderr F other", "3Z stdout F led"];

#[test]
fn a_split_line_is_joined_and_has_the_number_of_its_first_piece() {
    let it = Sandbox::with_log(pod(&SPLIT) + &pod(&["4Z stdout F", "5Z stdout F end"]));
    it.prints("--unwrap -g 'payment failed'", "payment failed\n");
    it.prints("--unwrap -N", "2:other\n1:payment failed\n4:\n5:end\n");
    it.prints("--unwrap -N -n3 -r", "5:end\n4:\n1:payment failed\n");
    it.prints("--unwrap -g ^pay --count", "1\n");
    it.every_way("--unwrap -g 'stdout|2026'", |run| run.code(1).stdout(""));
}

#[test]
fn the_text_has_the_level_and_the_envelope_the_time() {
    let it = Sandbox::with_log(pod(&[
        r#"1Z stdout F {"level":50,"time":1999999999000}"#,
        r#"5Z stdout F {"level":30}"#,
        r#"6Z stdout F {"level":50,"time":1000000000000}"#,
        "6Z stdout F   at pay",
    ]));
    it.prints(
        "-L error --since 2026-03-14T10:00:02",
        "{\"level\":50,\"time\":1000000000000}\n  at pay\n",
    );
}

#[test]
fn dockers_escapes_are_undone() {
    let spaced = r#"{"time": "2026-03-14T10:00:01Z", "attrs": {"tag": "a"}, "log": "spaced\n", "stream": "stdout"}"#;
    let it = Sandbox::with_log(
        docker(r#"lost \u003cdb\u003e \"a\" "#)
            + &docker(r"\ud83d\uddfa\u001b[0m\n")
            + spaced
            + "\n",
    );
    it.prints("--unwrap -g '<db> \"a\"'", "lost <db> \"a\" 🗺\x1b[0m\n");
    it.prints("--unwrap --strip-ansi", "lost <db> \"a\" 🗺\nspaced\n");
}

#[test]
fn a_line_that_is_no_whole_envelope_stays_as_it_is() {
    let deep = format!("{{\"stream\":{}\n", "[".repeat(100_000));
    let other_field = "{\"log\":\"a\\n\",\"stream\":\"stdout\",\"time\":\"2026-03-14T10:00:00Z\",\"pod\":\"b\"}\n";
    for broken in [
        &docker(r"bad \x escape\n"),
        "{\"log\":\"cut by a cra\n",
        &deep,
        other_field,
        &docker(r"a\nb\n"),
    ] {
        let it = Sandbox::with_log(docker(r"one\n") + broken + &docker(r"two\n"));
        it.prints("--unwrap", format!("one\n{broken}two\n"));
    }
    Sandbox::with_log(docker(r"one\n") + "{\"log\":\"cu").prints("--unwrap", "one\n{\"log\":\"cu");
}

#[test]
fn another_input_passes_unchanged_even_if_it_quotes_an_envelope() {
    let text = "a\nb\nc\nd\n".to_owned() + &pod(&SPLIT);
    Sandbox::with_log(&text).prints("--unwrap", &text);
}

#[test]
fn pieces_whose_end_never_comes_are_a_last_line_without_a_newline() {
    let it = Sandbox::with_log(pod(&["1Z stdout F a", "2Z stdout P b", "3Z stdout P c"]));
    it.prints("--unwrap", "a\nbc");
    it.append("log", pod(&["4Z stderr F died"]));
    it.prints("--unwrap -n2", "bc\ndied\n");
}

#[test]
fn a_piece_is_not_waited_for_through_more_than_a_mebibyte_of_other_lines() {
    for (count, expected) in [(20_000, "1:ab\n"), (40_000, "1:a\n40002:b\n")] {
        let between = pod(&["2Z stderr F 0"]).repeat(count);
        let it = Sandbox::with_log(pod(&["1Z stdout P a"]) + &between + &pod(&["3Z stdout F b"]));
        it.prints("--unwrap -N --exclude 0", expected);
        it.prints("--unwrap -N -n1", expected.lines().last().unwrap().to_owned() + "\n");
        assert_eq!(
            it.output("rtail -f --pid 2147483647 --unwrap -N -n +1 --exclude 0 log"),
            expected
        );
    }
}

#[test]
fn a_large_log_is_read_from_its_end() {
    let it =
        Sandbox::with_log(pod(&["0Z stdout F INFO an old line"]).repeat(1_000_000) + &pod(&SPLIT));
    let mut follower = it.start("rtail -f --unwrap -n1 log");
    follower.prints("payment failed\n");
    assert!(follower.bytes_read() < 4 << 20, "{}", follower.bytes_read());
}

#[test]
fn a_follower_holds_a_split_line_and_not_the_other_stream() {
    let it = Sandbox::with_log(pod(&SPLIT[..1]));
    let mut follower = it.start("rtail -F --unwrap -N log");
    it.append("log", pod(&SPLIT[1..2]));
    follower.prints("2:other\n");
    it.append("log", pod(&[SPLIT[2], "4Z stdout P last words"]));
    follower.prints("1:payment failed\n");
    it.rename("log", "log.1");
    it.write("log", pod(&["5Z stdout F new"]));
    follower.prints("4:last words\n1:new\n");
}

#[test]
fn a_cursor_prints_each_joined_line_once_wherever_a_run_ends() {
    let log =
        pod(&SPLIT) + &pod(&["4Z stderr P a", "5Z stdout P b", "6Z stderr F c", "7Z stdout F d"]);
    for step in [7, 17, 40, 75] {
        let (it, mut printed) = (Sandbox::with_log(""), Vec::new());
        for piece in log.as_bytes().chunks(step) {
            it.append("log", piece);
            printed.extend(&it.run("rtail --cursor pos --unwrap log").get_output().stdout);
        }
        assert_eq!(
            String::from_utf8(printed).unwrap(),
            "other\npayment failed\nac\nbd\n",
            "{step}"
        );
    }
}

#[test]
fn a_cursor_prints_a_piece_that_it_has_passed_once_the_file_is_rotated() {
    for rotate in ["mv log log.1", "mv log log.1; gzip log.1"] {
        let it = Sandbox::with_log(pod(&SPLIT[..2]));
        assert_eq!(it.output("rtail --cursor pos --unwrap log"), "other\n");
        it.output(rotate);
        it.write("log", pod(&["5Z stdout F new"]));
        assert_eq!(it.output("rtail --cursor pos --unwrap log"), "payment fai\nnew\n");
        assert_eq!(it.output("rtail --cursor pos --unwrap log"), "");
    }
}

#[test]
fn wrapped_and_plain_logs_are_merged_by_their_own_times() {
    let it = Sandbox::with_log(pod(&[
        "1Z stdout F ERROR a",
        "1Z stdout F   at b",
        "3Z stdout F INFO c",
    ]));
    it.write("plain", pod(&["2Z ERROR d"]));
    it.output("gzip log");
    assert_eq!(
        it.output("rtail --merge -q -L error log.gz plain"),
        "ERROR a\n  at b\n2026-03-14T10:00:02Z ERROR d\n"
    );
}

#[test]
fn a_trim_refuses_it_and_keeps_envelopes_under_multiline() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let it = Sandbox::with_log(pod(&SPLIT));
    it.run("rtail --trim -n1 --unwrap log").code(1).stderr(contains("leave out --unwrap"));
    it.output("rtail --trim -M -n2 log");
    assert_eq!(it.text("log"), pod(&SPLIT[1..]));
}

#[test]
fn a_search_that_envelopes_may_have_spoilt_gets_a_hint_on_a_terminal() {
    let it = Sandbox::with_log(pod(&SPLIT));
    for command in ["rtail -g failed log 2>$T", "cat log | rtail -g failed 2>$T"] {
        assert!(Terminal::after(&it, command).contains("try --unwrap"), "{command}");
    }
    assert_eq!(Terminal::after(&it, "rtail --unwrap -g é log 2>$T"), "");
    it.run("rtail -g failed log").code(1).stderr("");
}

#[test]
fn a_log_of_dockers_local_driver_gets_a_hint() {
    let it = Sandbox::with_log(b"\0\0\0\x16\n\x06stdout\x10\x80\x80\x01\x1a\x05hello\0\0\0\x16");
    it.every_way("-n1", |run| run.stderr(contains("docker logs")));
}

#[test]
fn stdout_does_not_cut_into_a_trace_on_stderr() {
    let it = Sandbox::with_log(pod(&[
        "1Z stderr F ERROR boom",
        "1Z stdout F INFO up",
        "1Z stderr F   at pay",
    ]));
    it.prints("-L error -N", "1:ERROR boom\n3:  at pay\n");
    assert!(it.output("rtail -L error --json log").ends_with(",\"source\":\"stderr\"}\n"));
}

#[test]
fn the_last_words_of_a_dead_container_are_a_line_after_a_minute() {
    let it = Sandbox::with_log(pod(&["0Z stdout F INFO up", "1Z stderr P FATAL no config"]));
    it.run("rtail -L error --cursor pos log").code(1).stdout("").stderr("");
    it.output("touch -d '-61 seconds' log");
    assert_eq!(it.output("rtail -L error --cursor pos log"), "FATAL no config\n");
    it.run("rtail -L error --cursor pos log").code(1).stdout("");
    it.start("rtail -f -L error log").prints("FATAL no config\n");
    it.output("gzip <log >log.1.gz; : >log");
    it.run("rtail -L error --cursor pos log").code(1).stdout("");
}
