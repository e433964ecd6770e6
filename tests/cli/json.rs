//! `--json`.

use predicates::str::contains;
use serde_json::{Value, json};

use crate::support::{Running, Sandbox, eventually};

const LOG: &str = "banner\n2026-03-01T14:00:02.5+01:00 ERROR \"boom\"\n  at query\n2026-03-01T13:00:03Z INFO up\n";

fn records(it: &Sandbox, command: &str) -> Vec<Value> {
    it.output(command).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn field(it: &Sandbox, command: &str, name: &str) -> Value {
    records(it, command).iter().map(|record| record[name].clone()).collect()
}

#[test]
fn a_record_is_one_line_with_its_fields_in_order() {
    let it = Sandbox::with_log(LOG);
    let expected = r#"{"file":"log","line":2,"time":"2026-03-01T13:00:02.5Z","level":"error","text":"2026-03-01T14:00:02.5+01:00 ERROR \"boom\"\n  at query"}"#;
    assert_eq!(it.output("rtail --json -N -M -g boom log"), format!("{expected}\n"));
    let expected = r#"{"file":"log","time":null,"level":null,"text":"banner"}"#;
    assert_eq!(
        it.output("rtail --json --head 1 -v --color=always log log"),
        format!("{expected}\n").repeat(2)
    );
}

#[test]
fn a_line_has_the_time_of_the_one_before_even_if_that_is_not_printed() {
    let it = Sandbox::with_log(LOG);
    for flags in [
        "-g query",
        "--skip-tail 1 -n1",
        "-n +3 --head 1",
        "-r -g query",
        "--since 2026-01-01 -g query",
    ] {
        for command in
            [format!("rtail --json {flags} log"), format!("cat log | rtail --json {flags}")]
        {
            assert_eq!(
                field(&it, &command, "time"),
                json!(["2026-03-01T13:00:02.5Z"]),
                "{command}"
            );
        }
    }
}

#[test]
fn context_is_marked_and_has_no_separator() {
    let it = Sandbox::with_log("a\nb\nc\nd\na\n");
    assert_eq!(field(&it, "rtail --json -g a -A1 log", "context"), json!([null, true, null]));
    assert_eq!(field(&it, "rtail --json -N -r --keep-head 1 -n2 log", "line"), json!([1, 5, 4]));
}

#[test]
fn any_bytes_in_a_text_or_a_name_make_valid_json() {
    let it = Sandbox::with_log(b"caf\xe9\0\x1b\\\r\n");
    it.output("mv log \"$(printf 'a\"\\n\\351')\"");
    let expected = json!({
        "file": "a\"\n\u{FFFD}", "time": null, "level": null,
        "text": "caf\u{FFFD}\0\x1b\\\r", "bytes": "Y2Fm6QAbXA0=",
    });
    assert_eq!(records(&it, "rtail --json a*"), [expected]);
}

#[test]
fn a_text_has_no_final_separator_of_any_kind() {
    let it = Sandbox::with_log("a;;b;;c");
    for flags in ["--separator ';;'", "--separator-regex ';+'"] {
        assert_eq!(
            field(&it, &format!("rtail --json {flags} log"), "text"),
            json!(["a", "b", "c"])
        );
        let grouped = format!("rtail --json {flags} --record-start '[ac]' log");
        assert_eq!(field(&it, &grouped, "text"), json!(["a;;b", "c"]));
    }
}

#[test]
fn each_record_of_a_set_or_a_merge_names_its_file_and_has_its_own_time() {
    let it = Sandbox::with_log("2026-03-01T10:00:05Z c\n2026-03-01T10:00:04Z d\n");
    it.write("log.1", "2026-03-01T10:00:01Z a\n");
    it.write("pod", "2026-03-01T10:00:02Z stdout P b\n2026-03-01T10:00:03Z stdout F !\n");
    it.output("gzip log.1");
    let command = "rtail --json --merge -R --unwrap -N log pod";
    assert_eq!(field(&it, command, "file"), json!(["log.1.gz", "pod", "log", "log"]));
    assert_eq!(field(&it, command, "line"), json!([1, 1, 1, 2]));
    let times = [1, 2, 5, 4].map(|second| format!("2026-03-01T10:00:0{second}Z"));
    assert_eq!(field(&it, command, "time"), json!(times));
}

#[test]
fn timestamps_that_cannot_be_read_get_a_warning_and_no_time() {
    let it = Sandbox::with_log("03/04/2020 10:00:00 a\n");
    it.every_way("--json", |run| {
        run.success().stdout(contains(r#""time":null"#)).stderr(contains("--time-format").count(1))
    });
    let unknown_zone = Sandbox::with_log("2026-03-01 10:00:00 IST a\n".repeat(20));
    unknown_zone.every_way("--json -n +1", |run| {
        run.success().stdout(contains(r#""time":null"#).count(20)).stderr(contains("IST").count(1))
    });
    let command = "rtail --json --time-format '%d/%m/%Y %T' --log-zone +02:00 log";
    assert_eq!(field(&it, command, "time"), json!(["2020-04-03T08:00:00Z"]));
}

#[test]
fn the_end_of_a_large_log_is_found_without_reading_the_rest() {
    let it = Sandbox::with_log(LOG.repeat(200_000));
    let follower = it.start("rtail --json -f -n2 log");
    assert!(eventually(|| follower.stdout().lines().count() == 2));
    assert!(follower.stdout().contains(r#"02.5Z","level":null,"text":"  at query"}"#));
    assert!(follower.bytes_read() < 1 << 20);
    it.append("log", "2026-03-01T13:00:04Z WARN new\n");
    assert!(eventually(|| follower.stdout().contains(r#"04Z","level":"warn""#)));
}

#[test]
fn a_slow_pipe_is_not_kept_waiting() {
    let it = Sandbox::new();
    let mut filter = Running::with_input(&mut it.shell("exec rtail --json -n +1"));
    for line in ["banner", "2026-03-01T13:00:04Z first"] {
        filter.send(format!("{line}\n"));
        assert!(eventually(|| filter.stdout().contains(line)));
    }
}

#[test]
fn flags_that_have_no_records_are_refused() {
    let it = Sandbox::with_log(LOG);
    for flags in ["-c 5", "--chars 5", "--count", "--trim -n1"] {
        it.run(&format!("rtail --json {flags} log")).code(1).stdout("").stderr(contains("--json"));
    }
}
