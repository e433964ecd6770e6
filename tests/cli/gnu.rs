//! rtail under the name `tail`, against the GNU tail of this machine.

use std::process::Output;

use crate::support::{Running, Sandbox, numbers};

/// Arguments, each of which is tried on a file, a redirect and a pipe.
#[rustfmt::skip]
const OPTIONS: &[&str] = &[
    "", "-n 3", "-n3", "-n -3", "-n +3", "-n 0", "-n +0", "-n +1", "-n 99", "-n +99", "-n 03", "-n ' 3'",
    "-n ' +3'", "-n -+3", "-n K", "-n 1b", "-n 1kB", "-n 1KD", "-n 1MiB", "-n 1m", "-n 15E", "-c 5", "-c +5",
    "-c -5", "-c 0", "-c +0", "-c b", "-c 1k", "-c +999", "-c 3 -z", "-z", "-zn1", "-n 2 -c 2", "-c 2 -n 2",
    "-n +2 -n 3", "-c +9 -n 18", "-q", "-v", "-qv", "-vq", "-vn2", "--lines=2", "--lines 2", "--l=2", "--li 2",
    "--line=2", "--b=2", "--bytes=+40", "--q", "--si", "--silent", "--verb", "--z", "--r", "--re", "--retry",
    "--pid=1", "--pid 0", "--p=1", "--m=3", "--max-unchanged-stats 0", "-s 0", "-s .5", "-s 1e1", "-s inf",
    "-s 0x1p-2", "-s ' 1'", "-s -0", "--sl=1", "---disable-inotify", "---d", "---presume-input-pipe -n 2", "---p -c 2",
    "-n 2 --", "-3", "+18", "-3c", "+3c", "-3l", "-l", "-b", "-1b", "+1b", "+", "+c", "+l", "-0", "+0", "-3 --",
    // What follows is refused.
    "-n x", "-n ''", "-n +", "-n -", "-n +-3", "-n --3", "-n 1.5", "-n +K", "-n 1w", "-n 1g", "-n 1Ki",
    "-n 1bB", "-n 0x10", "-n '3 '", "-n=3", "-c x", "-c iB", "-n é", r"-n $'\n\xff'", r"-n 'a\b'", "-s x",
    "-s -1", "-s nan", "-s 1s", "-s ''", "--pid=x", "--pid=-1", "--pid=1K", "--pid=99999999999", "--pid=",
    "--max-unchanged-stats=x", "--m=-1", "-x", "-é", "-qx", "--xyzzy", "--xyzzy=3", "--rev", "--s", "--v",
    "--ver=3", "---", "--quiet=3", "--help=3", "--follow=x", "--follow=", "--follow=names", "-3 -v", "-v -3",
    "-n 2 -3", "-3x", "-3cl", "-3fc", "-n x -x", "-x -n x", "-x --help",
];

/// Whole scripts.
#[rustfmt::skip]
const SCRIPTS: &[&str] = &[
    "tail a b", "tail -q a b", "tail a -n 1 b", "tail -n 1 a - b <a", "tail - - <a", "cat a | tail - -", "tail -- -n",
    "tail a missing b", "tail a dir b", "tail dir", "tail -c 1 dir", "tail -n +1 dir", "tail - <dir", "tail -n0 missing dir a",
    "tail -v -c0 a", "tail -v empty a", "tail ''", "tail 'no such'", "tail \"it's\"", "tail \"it's \\$\"", "tail 'é\"'",
    r"tail $'a\nb'", r"tail $'\xff'", r"tail $'\tx\x7f'", r"echo x >$'\xff'; tail -v $'\xff'", "echo x >'a b'; tail -v 'a b'",
    "LC_ALL=C tail é", "LC_ALL=C tail -n é", "LC_ALL=C tail --follow=x", "LC_ALL=C tail -n \"'\"",
    "tail -n", "tail a -c", "tail --lines", "tail --p", "tail -c a", "tail -3 a b", "tail +3 a b", "tail -3 -- a", "tail -3 -- a b",
    "tail -3 - <a", "tail - a <b", "_POSIX2_VERSION=199209 tail -c a", "_POSIX2_VERSION=199209 tail - a",
    "_POSIX2_VERSION=200112 tail +3 a", "_POSIX2_VERSION=200809 tail +3 a", "_POSIX2_VERSION=x tail +3 a",
    "POSIXLY_CORRECT=1 tail a -n 1", "POSIXLY_CORRECT=1 tail -n 1 a", "(read; tail -n +2; cat) <a", "(read; tail -c 999) <a",
    "tail /dev/null", "tail /proc/version", "tail -c 4 /proc/version", "tail <&-", "tail a >&-", "tail -n0 a >&-", "tail empty >&-",
    "tail a >/dev/full", "seq 99999 >big; tail -n +1 big >/dev/full", "tail a missing b 2>&1", "tail missing 2>&-",
    "tail -F", "tail --follow=name -", "tail --fo=n - a", "tail -f missing", "tail -f dir", "tail -f - <dir", "tail -f --retry dir",
    "tail --follow=name missing", "tail -n0 -f missing", "tail -f a >&-", "cat a | tail -f", "cat a | tail -3f",
    "cat a | tail -cf", "cat a | tail --f -n +19 -", "cat a | tail -f - missing", "cat a | POSIXLY_CORRECT=1 tail -f",
    "tail -f -s0.01 --pid=2147483647 a b", "tail -F -s0.01 --pid=2147483647 a missing", "tail -F -s0.01 --pid=2147483647 a dir",
    "tail -F -s0.01 --pid=2147483647 missing", "tail -f -s0.01 --pid=2147483647 a missing",
    "tail -f -s0.01 --retry --pid=2147483647 -n1 a", "tail -F -f -s0.01 --pid=2147483647 -c2 a", "tail -n0 -f -s0.01 --pid=2147483647 a b",
];

fn sandbox() -> Option<Sandbox> {
    let it = Sandbox::new();
    it.write("a", numbers(1..=20));
    it.write("b", b"\xef\xbb\xbfone\0two\r\n\xffthree");
    it.output("mkdir dir; : >empty");
    // Other releases word some messages differently.
    it.has("GNU tail 9.1", r"tail --version | grep -x 'tail (GNU coreutils) 9\.1'").then_some(it)
}

fn assert_same(it: &Sandbox, scripts: impl Iterator<Item = String>) {
    let describe = |Output { status, stdout, stderr }| {
        format!(
            "{status}, stdout \"{}\", stderr \"{}\"",
            stdout.escape_ascii(),
            stderr.escape_ascii()
        )
    };
    let differences = scripts.filter_map(|script| {
        let gnu = describe(Running::start(&mut it.shell(&script)).finish());
        let as_tail = format!("PATH={}:$PATH; {script}", it.as_tail().display());
        let ours = describe(Running::start(&mut it.shell(&as_tail)).finish());
        (gnu != ours).then(|| format!("{script}\n  GNU:   {gnu}\n  rtail: {ours}\n"))
    });
    let differences: String = differences.collect();
    assert!(differences.is_empty(), "{differences}");
}

#[test]
fn options_mean_the_same_by_file_redirect_and_pipe() {
    let Some(it) = sandbox() else { return };
    let ways = |it| {
        [
            format!("tail {it} a"),
            format!("tail {it} b"),
            format!("tail {it} <a"),
            format!("cat a | tail {it}"),
        ]
    };
    assert_same(&it, OPTIONS.iter().flat_map(ways));
}

#[test]
fn scripts_behave_the_same() {
    let Some(it) = sandbox() else { return };
    assert_same(&it, SCRIPTS.iter().map(ToString::to_string));
}

#[test]
fn obsolete_counts_saturate_as_in_newer_releases() {
    assert_eq!(
        Sandbox::with_log("a\n")
            .output("$TAIL -99999999999999999999 log; $TAIL -99999999999999999b log"),
        "a\na\n"
    );
}

#[test]
fn following_a_closed_input_says_two_things_as_in_newer_releases() {
    let closed = "tail: cannot fstat 'standard input': Bad file descriptor\n";
    let it = Sandbox::with_log("a\n");
    for operand in ["", "-"] {
        it.run(&format!("$TAIL -f {operand} <&-"))
            .code(1)
            .stderr(format!("{closed}tail: no files remaining\n"));
    }
    it.run("$TAIL -f --pid 2147483647 - log <&-").code(1).stdout("==> log <==\na\n").stderr(closed);
}

#[test]
fn only_gnus_long_options_can_be_abbreviated() {
    let it = Sandbox::with_log("a\nb\n");
    assert_eq!(it.output("rtail --l=1 log"), "b\n");
    assert!(it.output("rtail --he").contains("Usage: rtail"));
    assert_eq!(it.output("rtail --vers"), concat!("rtail ", env!("CARGO_PKG_VERSION"), "\n"));
    it.run("rtail --rev log")
        .code(1)
        .stderr(predicates::str::starts_with("rtail: unrecognized option '--rev'"));
}
