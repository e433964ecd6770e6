//! Records whose logger gave them no level that can be read, and traces that raise a record.

use predicates::str::contains;

use crate::support::Sandbox;

/// 2026-03-14T15:09:26Z
const WRITTEN: u64 = 1_773_500_966;

/// Each line of `listing` is a line of the log, behind a `+` if `flags` select it and a `-` if not.
#[track_caller]
pub(crate) fn selects(flags: &str, listing: &str) {
    let lines = || listing.trim_start().split_inclusive('\n').map(str::trim_start);
    let lines = || lines().filter(|line| !line.is_empty());
    let it = Sandbox::with_log(lines().map(|line| &line[1..]).collect::<String>());
    it.set_modified("log", WRITTEN);
    let selected: String = lines().filter_map(|line| line.strip_prefix('+')).collect();
    it.every_way(flags, |run| run.code(0).stdout(selected.clone()));
}

#[test]
fn the_name_of_a_user_never_stands_in_for_the_status() {
    selects(
        "-L error",
        r#"
        +10.1.2.3 - Ingrid [14/Mar/2026:10:00:00 +0000] "GET / HTTP/1.1" 503 9
        -10.1.2.4 - error [14/Mar/2026:10:00:01 +0000] "GET /fatal HTTP/1.1" 204 0
        "#,
    );
}

#[test]
fn without_a_level_the_first_word_that_names_one_or_a_failure_decides() {
    selects(
        "-L error",
        "
        -Mar 14 10:00:00 box systemd[1]: Started tea.service.
        +Mar 14 10:00:01 box kernel: tea[31]: segfault at 8
        +Mar 14 10:00:02 box kernel: Out of memory: Killed process 31 (tea)
        +Mar 14 10:00:03 box mount[4]: FAILED to mount /pot
        -Mar 14 10:00:04 box fsck[40]: no errors, alert sent
        -Mar 14 10:00:05 box tea[32]: the debug build failed
        ",
    );
}

#[test]
fn a_guess_is_marked_in_json_and_coloured_at_its_word() {
    let it = Sandbox::with_log("10:00:00 ERROR a\n10:00:01 the pour has failed\n");
    it.run("rtail --json -L error --head 1 log").stdout(contains("guessed").count(0));
    it.run("rtail --json -L error --last log").stdout(contains(r#"failed","guessed":true}"#));
    it.run("rtail --color=always -L error log").stdout(contains("mfailed\x1b["));
}

#[test]
fn one_note_about_guesses_serves_all_inputs_and_only_the_first_run_of_a_cursor() {
    let it = Sandbox::with_log("10:00:01 the pour has failed\n");
    it.write("other", "10:00:02 so has the brew: error\n");
    let command = "rtail --cursor pos -q -L fatal log other";
    it.run(command).code(1).stderr(contains("judged by their words").count(1));
    it.append("log", "10:00:03 plain words\n");
    it.run(command).code(1).stderr("");
}

#[test]
fn a_trace_is_one_record_in_a_log_with_no_headers() {
    selects(
        "-L error --last",
        "
        -ready
        +Traceback (most recent call last):
        +  File \"/srv/tea.py\", line 4, in pour
        +KeyError: 'cup'
        -next
        ",
    );
}

#[test]
fn a_json_object_that_is_spread_over_lines_is_one_record() {
    selects("-L error", "-{\n-  \"level\": \"info\"\n-}\n+{\n+  \"level\": \"error\"\n+}\n");
}

#[test]
fn a_header_holds_the_lines_after_it_for_one_mebibyte_by_every_route() {
    let filler = "x".repeat(1023) + "\n";
    let it = Sandbox::with_log(filler.repeat(2000) + "10:00:00 ERROR a\n" + &filler.repeat(2000));
    for flags in ["-L error", "-L error --last", "-r -L error"] {
        let record = "10:00:00 ERROR a\n".to_owned() + &filler.repeat(1024);
        it.every_way(flags, |run| run.code(0).stdout(record.clone()));
    }
}

#[test]
fn a_line_that_starts_a_record_by_its_timestamp_has_that_time() {
    selects(
        "-L error --since 2026-03-14T10:30",
        "
        -2026-03-14 10:00:00 ERROR a
        -2026-03-14 10:00:01 INFO b
        +tea pot one 2026-03-14 11:00:00 ERROR c
        ",
    );
}

const CRASH: &str = "2026-03-01 10:00:00 INFO up\nException in thread \"main\" java.lang.Error\n\tat Tea.main(Tea.java:7)\n";

#[test]
fn a_fresh_crash_under_an_old_header_is_in_the_period_of_the_mtime() {
    let it = Sandbox::with_log(format!("2026-03-01 09:00:00 ERROR long ago\n{CRASH}"));
    it.set_modified("log", WRITTEN);
    for route in ["", "--last", "-r", "-R", "--merge -q", "--cursor pos", "-f --idle-timeout 0.1"] {
        let printed = it.output(&format!("rtail -L error --since 2026-03-14T15:00 {route} log"));
        assert_eq!(printed, CRASH, "{route}");
    }
    it.run("rtail -L error --since 2026-03-14T15:10 log").code(1).stdout("");
}

#[test]
fn a_crash_after_a_rotation_is_judged_by_the_file_that_it_is_in() {
    let (header, trace) = CRASH.split_at(CRASH.find("Exception").unwrap());
    for restart in ["", "2026-03-14 15:05:00 INFO up again\n"] {
        let it = Sandbox::with_log([trace, restart].concat());
        it.write("log.1", header);
        it.output("touch -d 2026-03-01T10:00 log.1");
        it.set_modified("log", WRITTEN);
        for route in ["", "--last", "--merge -q", "--cursor pos", "-f --pid 2147483647"] {
            let since = "--since 2026-03-14T15:00";
            assert_eq!(
                it.output(&format!("rtail -R -L error {since} {route} log")),
                CRASH,
                "{route}"
            );
        }
        it.run("rtail -R -L error --since 2026-03-14T15:10 log").code(1).stdout("");
    }
}

#[test]
fn a_crash_under_an_old_header_is_in_the_period_of_the_next_timestamp() {
    let restart = |day| format!("{CRASH}2026-03-{day} 12:00:00 INFO up again\n");
    Sandbox::with_log(restart("14")).prints("-L error --since 2026-03-14", CRASH);
    let it = Sandbox::with_log(restart("13"));
    it.every_way("-L error --since 2026-03-14", |run| run.code(1).stdout(""));
}
