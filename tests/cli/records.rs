//! Separators and grouping.

use crate::support::Sandbox;

#[test]
fn a_separator_may_be_long_and_have_escapes() {
    let it = Sandbox::with_log("a\t\\\0b\t\\\0c");
    it.prints(r"--separator '\t\\\0' -n 2", "b\t\\\0c");
    it.prints(r"--separator '\x09\x5c\x00' -r", "c\t\\\0b\t\\\0a\t\\\0");
}

#[test]
fn a_separator_that_overlaps_itself_means_what_a_forward_scan_finds() {
    Sandbox::with_log("a;;;b").prints("--separator ';;' --last", ";b");
    let it = Sandbox::with_log(format!("a{}b", ";".repeat(3_000_001)));
    it.prints("--separator ';;' --last", ";b");
    it.prints("--separator ';;' --count", "1500001\n");
}

#[test]
fn a_regex_separator_keeps_each_match_and_supplies_a_newline() {
    let it = Sandbox::with_log("a;b;;;c");
    it.prints("--separator-regex ';+' -n 2", "b;;;c");
    it.prints("--separator-regex ';+' -r -N", "3:c\n2:b;;;1:a;");
    it.prints(r"--separator-regex ';\b' -g ';$'", "b;;;");
}

#[test]
fn a_regex_separator_match_is_at_most_64_kib() {
    let it = Sandbox::with_log(format!("a{}b", ";".repeat(65536 + 3)));
    it.prints("--separator-regex ';+' -n 2", ";;;b");
}

#[test]
fn paragraphs_keep_their_blank_lines() {
    let it = Sandbox::with_log("\n\na\nb\n \t\r\n\nc\n\nd");
    it.prints("--paragraph --head 1", "\n\na\nb\n \t\r\n\n");
    it.prints("--paragraph --count", "3\n");
    it.prints("--paragraph -r", "d\n\nc\n\n\n\na\nb\n \t\r\n\n");
}

#[test]
fn a_stack_trace_stays_with_its_log_line() {
    let it = Sandbox::with_log(
        "banner\n2026-1 ERROR a\n  at x\n2026-2 WARN\n  ERROR b\n  at y\n2026-3 ok\n",
    );
    it.prints(r"--record-start '^\d{4}-' -g ERROR --last", "2026-2 WARN\n  ERROR b\n  at y\n");
    it.prints(r"--record-start '^\d{4}-' --head 2 -r -N", "2:2026-1 ERROR a\n3:  at x\n1:banner\n");
}

#[test]
fn from_composes_with_take_and_reverse() {
    Sandbox::with_log("To: x\n\none\n\ntwo\n")
        .prints("--from '^$' -n +2 --reverse", "two\n\none\n");
}
