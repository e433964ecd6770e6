//! Bad command lines, bad inputs and bad outputs.

use predicates::prelude::*;
use predicates::str::{contains, starts_with};

use crate::support::{Sandbox, bulk, numbers};

#[test]
fn a_refused_combination_says_what_to_type_instead() {
    let it = Sandbox::with_log("a\n");
    for (flags, advice) in [
        ("-c 5 -g a", "--grep needs lines; use -n instead of --bytes"),
        ("--chars 5 -r", "--reverse needs lines; use -n instead of --chars"),
        ("-c 5 -N", "use -n"),
        ("-c 5 --since 1h", "use -n"),
        ("-c 5 --paragraph", "use -n"),
        ("-c 5 --separator x", "use -n"),
        ("-A 1", "add --grep"),
        ("--from a --invert-match", "add --grep"),
        ("-i", "add --grep, --from or --from-last"),
        ("--unsorted", "add --since or --until"),
        ("--from a --from-last a", "leave out one"),
        ("--paragraph --record-start a", "leave out one"),
        ("-z --separator a", "leave out one"),
        ("-f -r", "leave out one"),
        ("-f --count", "leave out one"),
        ("-f --trim -n1", "leave out --follow"),
        ("--idle-timeout 1s", "add -f or -F"),
        ("-f --idle-timeout soon", "write it like 30s"),
        ("--last 5", "type -n 5"),
        ("--head", "type --head 10 log"),
        ("-E a", "-g RE"),
        ("--dry-run", "needs --trim"),
        ("--separator ''", "the separator is empty"),
        (r"--separator '\q'", r"the escapes are \n"),
        ("--separator-regex 'a*'", "can match nothing"),
        ("--encoding klingon", "WHATWG label"),
        ("--since teatime", "write it like 10m"),
        ("--since 1h --time-format %m:%M", "needs a month and a day"),
        ("--color=sometimes", "Valid arguments are"),
        ("--head x", "invalid number of records"),
        ("--last=3", "doesn't allow an argument"),
        ("--revrse", "Did you mean '--reverse'?"),
        ("--skip 1", "Did you mean '--skip-head' or '--skip-tail'?"),
    ] {
        let message = starts_with("rtail: ").and(contains(advice));
        it.run(&format!("rtail {flags} log")).failure().stdout("").stderr(message);
    }
}

#[test]
fn a_bad_operand_does_not_stop_the_others() {
    let it = Sandbox::with_log("a\n");
    it.run("mkdir dir; rtail -q log missing dir log").code(1).stdout("a\na\n").stderr(
        "rtail: cannot open 'missing' for reading: No such file or directory\n\
         rtail: error reading 'dir': Is a directory\n\
         To read the files that match, now or later with -F, use --glob 'dir/*'.\n",
    );
    it.run("rtail --count log dir").code(1).stdout("log:1\n");
}

#[test]
fn a_closed_pipe_ends_rtail_silently_by_sigpipe() {
    let it = Sandbox::with_log(bulk());
    for flags in ["-n +1", "-r", "-g .", "-N -n +1"] {
        assert_eq!(
            it.output(&format!("rtail {flags} log | head -c1 >/dev/null; echo $PIPESTATUS")),
            "141\n"
        );
    }
    assert_eq!(
        it.output("trap '' PIPE; rtail -r log | head -c1 >/dev/null; echo $PIPESTATUS"),
        "1\n"
    );
}

#[test]
fn a_full_disk_is_reported() {
    let it = Sandbox::with_log(numbers(1..=200_000));
    for (flags, status) in
        [("", 1), ("-n +1", 1), ("-r", 1), ("--count", 1), ("-g 1", 2), ("--help", 1), ("-f", 1)]
    {
        it.run(&format!("rtail {flags} log >/dev/full"))
            .code(status)
            .stderr(contains("No space left on device"));
    }
    it.run("trap '' XFSZ; ulimit -f 100; rtail -n +1 log >out")
        .code(1)
        .stderr(contains("File too large"));
}

#[test]
fn names_cannot_drive_the_terminal() {
    let it = Sandbox::new();
    it.write("a\nb", "1\n");
    it.write("\x1b[2J", "2\n");
    let headers = "==> 'a'$'\\n''b' <==\n1\n\n==> ''$'\\033''[2J' <==\n2\n";
    assert_eq!(it.output(r"rtail $'a\nb' $'\e[2J'"), headers);
    assert_eq!(it.output(r"rtail -v --count $'a\nb'"), "'a'$'\\n''b':1\n");
    it.run(r"rtail $'\e[1m'").stderr(contains(r"cannot open ''$'\033''[1m' for"));
    it.run(r"rtail --trim -n1 $'\e[1m'").stderr(contains(r"cannot trim ''$'\033''[1m':"));
}
