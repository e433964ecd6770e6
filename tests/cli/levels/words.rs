//! The words that count in a line which no level vouches for, and those that do not.

use predicates::str::contains;

use super::guesses::selects;
use crate::support::Sandbox;

#[test]
fn a_level_vouches_only_for_its_own_line_and_those_under_it() {
    selects(
        "-L error..error",
        "
+10:00:00 INFO starting backup
+pg_dump: fatal: connection refused
-10:00:01 INFO the settings are
-  on error: retry
+10:00:02 INFO running
+the tool says
+  it failed
-10:00:03 WARN caught
-a.BadException: it failed
-\tat a.B.c(B.java:1)
+10:00:04 WARN slow
+KeyError: 1
",
    );
}

#[test]
fn a_name_a_denial_or_an_empty_key_is_no_error() {
    selects(
        "-L warn",
        "
-10:00:00 status installed libgpg-error-dev:amd64, built Error.cpp, wrote /tmp/error
+10:00:00 see /tmp/ERROR.txt
-10:00:01 no error, No failure
-10:00:02 0 failed; 9 passed, 0 failed (0 failed) with 0 failed
+10:00:02 rank 0 failed
-10:00:03 warn=True failed=0 error=None err=<nil> error=\"\" \"error\": null
+10:00:03 ok=2 failed=2
+10:00:04 the cause is a KeyError: 'port'
+10:00:05 make[2]: *** [Makefile:3: a.o] Killed
",
    );
}

#[test]
fn a_harmless_line_is_no_crash() {
    selects(
        "-L error",
        "
-10:00:00 INFO up
-** (gedit:1234): DEBUG: loading
-Node.js v20.1.0 detected
+10:00:01 WARN slow
+a.rb:1: syntax errors found (SyntaxError)
+10:00:02 WARN slow
+Fatal error. System.AccessViolationException: x
",
    );
}

#[test]
fn the_kernels_trace_stays_with_its_line() {
    selects(
        "-L error",
        "
-[    4.100000] usb 1-1: new device
+[    5.000001] Hardware name: Kettle
+[    5.000002] Call Trace:
+[    5.000003]  <TASK>
+[    5.000004]  ? boil+0x48/0x70 [pot]
+[    5.000005] RIP: 0010:pour+0x1/0x20
+[    5.000006] RAX: 0000000000000000
+[    5.000007]  </TASK>
-[    6.000000] usb 1-1: gone
",
    );
}

#[test]
fn a_failed_build_shows_its_errors_behind_githubs_prefix() {
    let it = Sandbox::new();
    if !it.has_program("cc") || !it.has_program("make") {
        return;
    }
    it.write("error.c", "void pay(void); int main(void) { pay(); }\n");
    let build = r"(cp error.c pay.c; make pay; echo cc error.c; echo done; no-such-tool) 2>&1 |
        sed 's/^/build (error, x)\tRun\t2026-03-14T10:00:00.0000000Z /' | rtail -L error";
    let shown = it.output(build);
    for words in ["undefined reference", "make: ***", "command not found"] {
        assert!(shown.contains(words), "{shown}");
    }
    assert!(!shown.contains("cc error.c") && !shown.contains("done"), "{shown}");
}

#[test]
fn a_quiet_syslog_is_no_error_and_gets_one_note() {
    let it = Sandbox::with_log("Mar 14 10:00:00 h CRON[7]: (root) CMD (backup)\n");
    it.every_way("-L error", |run| run.code(1).stderr(contains("judged by their words")));
}
