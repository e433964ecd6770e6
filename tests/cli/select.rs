//! Take, window, match and print.

use predicates::str::contains;

use crate::support::{Sandbox, bulk, numbers};

const LOG: &str = "a\nERROR one\nb\nc\nd\nerror two\nERRORS three\ne\n";

#[test]
fn the_default_is_the_last_ten_unless_a_flag_filters_or_reshapes() {
    let it = Sandbox::with_log(numbers(1..=30));
    it.prints("", numbers(21..=30));
    it.prints("-N -n 1", "30:30\n");
    it.prints("--skip-head 0", numbers(1..=30));
    it.prints("--skip-tail 1", numbers(1..=29));
    it.prints("--from '^2$'", numbers(2..=30));
    it.prints("-g .", numbers(1..=30));
    it.prints("--count", "30\n");
    assert_eq!(it.output("rtail -r log | wc -l"), "30\n");
}

#[test]
fn take_flags_count_from_either_end() {
    let it = Sandbox::with_log(numbers(1..=30));
    it.prints("-n 2", "29\n30\n");
    it.prints("-n +29", "29\n30\n");
    it.prints("--last", "30\n");
    it.prints("--head 2", "1\n2\n");
    it.prints("-n +5 --head 2", "5\n6\n");
    it.prints("--head 2 -n 1", "1\n2\n30\n");
    it.prints("--head 20 -n 20", numbers(1..=30));
    it.prints("-n 0", "");
    it.prints("-n +31", "");
}

#[test]
fn the_later_amount_wins() {
    let it = Sandbox::with_log(numbers(1..=30));
    it.prints("-n 5 --last", "30\n");
    it.prints("--last -c 4", "\n30\n");
    it.prints("-c 4 --chars 2", "0\n");
    it.prints("-n +2 -n 2", "29\n30\n");
}

#[test]
fn counts_take_suffixes_and_saturate() {
    let it = Sandbox::with_log(numbers(1..=3000));
    it.prints("--count -n 1b", "512\n");
    it.prints("--count --head 2kB", "2000\n");
    it.prints("--count --skip-head 1KiB --skip-tail 1K", "952\n");
    it.prints("--count -n 1Q", "3000\n");
    it.prints("--count -n 18446744073709551616", "3000\n");
    it.prints("-n +1R", "");
    it.prints("-g '^7$' -C 99999999999999999999999", numbers(1..=3000));
}

#[test]
fn bytes_and_chars_are_the_unit_of_every_count() {
    let it = Sandbox::with_log(b"a\xc3\xa9\xe4\xb8\x8a\xffz\xf0\x9f\x97\xba");
    it.prints("-c +1 --skip-head 1 --head 2", "é");
    it.prints("-c 1 --skip-tail 4 -z", "z");
    it.prints("--chars 3", b"\xffz\xf0\x9f\x97\xba");
    it.prints("--chars +2 --head 2", "é上");
    it.prints("--chars +1 --count", "6\n");
    it.prints("-c +1 --count", "12\n");
}

#[test]
fn the_order_of_flags_does_not_matter() {
    let it = Sandbox::with_log(numbers(1..=30));
    it.prints("--skip-tail 10 -g 1 -n 2 -r", "19\n18\n");
    it.prints("-r -n 2 -g 1 --skip-tail 10", "19\n18\n");
}

#[test]
fn grep_has_greps_modifiers() {
    let it = Sandbox::with_log(LOG);
    it.prints("-g ERROR", "ERROR one\nERRORS three\n");
    it.prints("-i -w -g error", "ERROR one\nerror two\n");
    it.prints("-g one -g '^e$'", "ERROR one\ne\n");
    it.prints("-g $'one\\ntwo'", "ERROR one\nerror two\n");
    it.prints("--invert-match -g '^.$' --head 1", "ERROR one\n");
    it.prints("--invert-match -g o --from two", "ERRORS three\ne\n");
    it.prints("-i --from-last ERROR", "ERRORS three\ne\n");
    let it = Sandbox::with_log("a.b\naxb\n-x\n");
    it.prints("--fixed-strings -g a.b", "a.b\n");
    it.prints("-g -x", "-x\n");
}

#[test]
fn context_surrounds_the_selected_records_only() {
    let it = Sandbox::with_log(LOG);
    it.prints("-g ERROR -A1 --last", "ERRORS three\ne\n");
    it.prints("-g ERROR -C1 -N", "1-a\n2:ERROR one\n3-b\n--\n6-error two\n7:ERRORS three\n8-e\n");
    it.prints("-g ERROR -C1 -A0 --no-group-separator", "a\nERROR one\nerror two\nERRORS three\n");
    it.prints("-g ERROR -A0", "ERROR one\n--\nERRORS three\n");
    it.prints("-i -g error --last -B1 -N", "6-error two\n7:ERRORS three\n");
    it.prints("-g ERROR -A1 -r", "e\nERRORS three\n--\nb\nERROR one\n");
    it.prints("-g one -C5 --skip-head 1 --skip-tail 5", "ERROR one\nb\n");
}

#[test]
fn the_status_is_greps_when_searching() {
    let it = Sandbox::with_log(LOG);
    for flags in ["-g absent", "--from absent", "--from-last absent", "-g ERROR -n0"] {
        it.every_way(flags, |outcome| outcome.code(1).stdout("").stderr(""));
    }
    it.run("rtail --count -g absent log").code(1).stdout("0\n");
    it.run("rtail -q -g one log missing").code(2).stdout("ERROR one\n");
    it.run("rtail --nonsense -g one log").code(2);
    it.run("rtail -g '(' log").code(2).stderr(contains("unclosed group"));
    it.run("rtail --skip-head 99 log").code(0);
}

#[test]
fn only_reverse_and_grep_end_an_unterminated_line() {
    let it = Sandbox::with_log("a\nb");
    it.prints("-n 1", "b");
    it.prints("-N", "1:a\n2:b");
    it.prints("--from b", "b");
    it.prints("--count", "2\n");
    it.prints("-r", "b\na\n");
    it.prints("-g b", "b\n");
    it.prints("--skip-tail 1", "a\n");
}

#[test]
fn an_empty_input_selects_nothing() {
    let it = Sandbox::with_log("");
    for flags in
        ["", "-r", "-c 5", "--chars 5", "--head 1", "--skip-tail 1", "--paragraph", "--since 1h"]
    {
        it.prints(flags, "");
    }
    it.prints("--count", "0\n");
}

#[test]
fn patterns_do_not_see_the_cr_of_a_crlf() {
    let it = Sandbox::with_log("disk\r\ndisk \r\n\r\nx\rdisk");
    it.prints("-g 'disk$'", "disk\r\nx\rdisk\n");
    it.prints("-g '^$' -N", "3:\r\n");
    it.prints(r"-g 'disk\s'", "disk \r\n");
}

#[test]
fn invalid_utf8_and_nuls_are_ordinary_data() {
    let it = Sandbox::with_log(b"ERROR caf\xe9\0 disk\n\xe9word\xe9\na\xc3\xa9b\n");
    it.prints("-g 'ERROR.*disk'", b"ERROR caf\xe9\0 disk\n");
    it.prints("-w -g word", b"\xe9word\xe9\n");
    it.prints(r"-g $'caf\xe9'", b"ERROR caf\xe9\0 disk\n");
    it.prints(r"-g '(?-u:\xE9).*disk'", b"ERROR caf\xe9\0 disk\n");
    it.prints("-g '^a.b$|^a..b$' --count", "1\n");
    it.run("rtail -g '^a..b$' log").code(1);
}

#[test]
fn zero_terminated_lines_may_hold_newlines() {
    let it = Sandbox::with_log("a\nb\0c\0d\0e");
    it.prints("-z -n 2", "d\0e");
    it.prints("-z -r", "e\0d\0c\0a\nb\0");
    it.prints("-z -g 'b$|e' -A0", "a\nb\0--\0e\0");
}

#[test]
fn lines_longer_than_any_block_survive() {
    let long = "x".repeat(5 << 20);
    let it = Sandbox::with_log(format!("a\n{long}1\nb\n{long}2"));
    it.prints("-n 3", format!("{long}1\nb\n{long}2"));
    it.prints("-r", format!("{long}2\nb\n{long}1\na\n"));
    it.prints("-N -g '1$' -A1", format!("2:{long}1\n3-b\n"));
}

#[test]
fn several_inputs_get_headers_or_labelled_counts() {
    let it = Sandbox::with_log("1\n2\n");
    it.write("other", "3");
    assert_eq!(
        it.output("rtail -n1 log - other <log"),
        "==> log <==\n2\n\n==> standard input <==\n2\n\n==> other <==\n3"
    );
    assert_eq!(it.output("rtail -q log other"), "1\n2\n3");
    assert_eq!(it.output("rtail -v -r log"), "==> log <==\n2\n1\n");
    assert_eq!(it.output("rtail --count log other"), "log:2\nother:1\n");
}

#[test]
fn large_outputs_are_the_same_to_every_kind_of_target() {
    let (it, content) = (Sandbox::new(), bulk());
    let lines: Vec<_> = content.split_inclusive('\n').collect();
    it.write("log", &content);
    it.write("forward", lines[5..lines.len() - 2].concat());
    it.write("backward", lines.into_iter().rev().collect::<String>());
    for (flags, expected) in [("--skip-head 5 --skip-tail 2", "forward"), ("-r", "backward")] {
        it.output(&format!("rtail {flags} log | cmp - {expected}"));
        it.output(&format!("rtail {flags} log >out && cmp out {expected}"));
        it.output(&format!(": >out; rtail {flags} log >>out && cmp out {expected}"));
        it.output(&format!("cat log | rtail {flags} | cmp - {expected}"));
    }
    assert_eq!(
        it.output("rtail -N -g 0000000000002$ --last log; rtail --from 0000999999 --count log"),
        format!("2:{:047}\n2\n", 2)
    );
    it.output("(echo x; rtail -n +1 log; echo y) >out; (echo x; cat log; echo y) | cmp - out");
}

#[test]
fn an_excluded_record_is_no_candidate_but_can_be_context() {
    let it = Sandbox::with_log("ERROR a\nERROR Noise\nINFO\nERROR ping\n");
    it.prints("-i -g error --exclude noise --exclude ping", "ERROR a\n");
    it.prints("-g ERROR --exclude 'Noise|ping' --last -A1 -N", "1:ERROR a\n2-ERROR Noise\n");
    it.prints("--exclude ERROR", "INFO\n");
    it.prints("-g INFO --invert-match --exclude ' [aN]'", "ERROR ping\n");
    it.every_way("--exclude .", |it| it.code(1).stdout(""));
}

#[test]
fn to_ends_the_window_and_the_reading() {
    let it = Sandbox::with_log("go 1\na\nend\ngo 2\nb\nend\nc\n");
    it.prints("--to end", "go 1\na\nend\n");
    it.prints("--from-last go --to end", "go 2\nb\nend\n");
    it.prints("--from go --to go -n 2", "end\ngo 2\n");
    it.prints("--to absent --count", "7\n");
    it.prints("--to end -g a -A9", "a\nend\n");
    assert_eq!(it.output("(seq 3; yes) | rtail --to 2 -r"), "2\n1\n");
}

#[test]
fn a_kept_head_comes_first_whatever_else_is_asked() {
    let it = Sandbox::with_log("id,v\n1,a\n2,b\n3,c\n");
    it.prints("--keep-head 1 -n 1", "id,v\n3,c\n");
    it.prints("--keep-head 1 -n 9", "id,v\n1,a\n2,b\n3,c\n");
    it.prints("--keep-head 1 -n 0", "id,v\n");
    it.prints("--keep-head 1 -r --skip-head 1", "id,v\n3,c\n2,b\n");
    it.prints("--keep-head 1 -g a -B1 -N", "1:id,v\n2:1,a\n");
    it.prints("--keep-head 1 --count", "id,v\n3\n");
    it.every_way("--keep-head 1 -g id", |it| it.code(1).stdout("id,v\n"));
}

#[test]
fn each_line_can_have_its_files_name_as_in_grep() {
    let it = Sandbox::with_log("a\nERROR\nb");
    it.write("other", "ERROR\nc\n");
    assert_eq!(it.output("rtail -H -n1 log - <other"), "log:b\nstandard input:c\n");
    assert_eq!(
        it.output("rtail -H -N -g ERROR -A1 log other"),
        "log:2:ERROR\nlog-3-b\n--\nother:1:ERROR\nother-2-c\n"
    );
    assert_eq!(
        it.output("rtail -H -r other; rtail -H --count log"),
        "other:c\nother:ERROR\nlog:3\n"
    );
    assert_eq!(it.output("rtail -H -q -n1 other; rtail -v -H -n1 other"), "c\nother:c\n");
    let coloured = it.output("rtail -H --color=always -n1 log other");
    assert!(
        coloured.starts_with("\x1b[35mlog\x1b[0m") && coloured.contains("\x1b[33mother\x1b[0m")
    );
}

#[test]
fn habits_that_gnu_tail_refuses_work_under_rtails_own_name() {
    let it = Sandbox::with_log("1\n2\n3\n");
    assert_eq!(
        it.output("rtail -2 -q log log; rtail -r -2 log; rtail log -r1"),
        "2\n3\n2\n3\n3\n2\n3\n"
    );
    assert_eq!(
        it.output("rtail -2c -q log log; rtail -V"),
        concat!("3\n3\nrtail ", env!("CARGO_PKG_VERSION"), "\n")
    );
    assert_eq!(it.output("cp log 5; rtail --last 5"), "3\n");
    it.run("$TAIL -V")
        .code(1)
        .stderr(predicates::str::starts_with("tail: invalid option -- 'V'\n"));
}
