//! Each entry beneath a directory is read, or is counted in the note, or is plainly no log.

use std::os::unix::fs::{lchown, symlink};

use predicates::prelude::*;
use predicates::str::contains;

use super::{error, with_logs};
use crate::follow::follow;
use crate::support::{Sandbox, Terminal, skip};

const DIGEST: &str = "rtail --cursor pos -L error d";
const SOME_USER: u32 = 61001;

fn is_root() -> bool {
    rustix::process::geteuid().is_root() || skip("root")
}

#[derive(Clone, Copy, PartialEq)]
enum Expected {
    Printed,
    Noted,
    Silent,
}

/// Each script makes the file `$f` out of the file `text`.
const FORMS: [(&str, Expected); 11] = [
    (r#"cp text "$f""#, Expected::Printed),
    (r#"cp text "$f""#, Expected::Printed),
    (r#"gzip <text >"$f""#, Expected::Printed),
    (r#"(printf 'a\0b\0c\0d\n'; cat text) >"$f""#, Expected::Printed),
    (r#"(head -c 9000 /bin/sh; echo; cat text) >"$f""#, Expected::Printed),
    (r#"cp text "real$n"; ln -s "$PWD/real$n" "$f""#, Expected::Printed),
    (r#"cp text "$f"; chmod 0 "$f""#, Expected::Noted),
    (r#"mkdir -m 700 "$f"; cp text "$f/a"; chmod 0 "$f""#, Expected::Noted),
    (r#"tar -cf "$f" text"#, Expected::Noted),
    (r#"cp /bin/sh "$f""#, Expected::Silent),
    (r#"mkfifo "$f""#, Expected::Silent),
];

#[test]
fn in_any_tree_an_error_is_printed_or_its_file_is_noted() {
    let stems = ["a.log", "a.log", "a.1.log", "a-2026-03-01.log", "b c", "é"];
    let suffixes = ["", "", ".1", ".1.gz", ".2.gz", "-20260302", ".old", ".gz"];
    for seed in 0..40 {
        let it = Sandbox::new();
        let Some(user) = it.without_privileges() else { return };
        let mut random = fastrand::Rng::with_seed(seed);
        let mut files = Vec::<(String, Expected)>::new();
        it.output("mkdir -p d/sub; echo 2026-03-14T10:00:00Z INFO up >d/calm");
        for number in 0..7 {
            let [directory, stem, suffix] = [&["d/", "d/", "d/sub/"][..], &stems, &suffixes]
                .map(|it| random.choice(it).unwrap());
            let path = format!("{directory}{stem}{suffix}");
            let (script, expected) = random.choice(FORMS).unwrap();
            let noted = files.iter().filter(|it| it.1 == Expected::Noted).count();
            // The note names only three files for each reason.
            if files.iter().all(|it| it.0 != path) && (expected != Expected::Noted || noted < 3) {
                it.write("text", error(number, &format!("in <{path}>")));
                it.output(&format!("f='{path}' n={number}; {script}"));
                files.push((path, expected));
            }
        }
        for flags in ["", "--cursor pos", "-n +1 -F --pid 2147483647"] {
            let run = it.run(&format!("{user} rtail -L error {flags} d"));
            let [output, note] = [&run.get_output().stdout, &run.get_output().stderr]
                .map(|it| String::from_utf8_lossy(it).replace('\'', "").replace('\n', ",\n"));
            for (path, expected) in &files {
                let found = if output.contains(&format!("<{path}>")) {
                    Expected::Printed
                } else if note.contains(&format!(" {path},")) {
                    Expected::Noted
                } else {
                    Expected::Silent
                };
                assert!(found == *expected, "{path}, seed {seed}, {flags}:\n{output}{note}");
            }
        }
        it.output("chmod -R u+rwx d");
    }
}

#[test]
fn debug_says_what_becomes_of_each_entry() {
    let it = with_logs();
    it.output("cd d; cp /bin/sh wtmp; : >.hidden; mkfifo fifo; ln -s db.log link; : >noise");
    let run = it.run("rtail --debug -L error --glob '!noise' d 2>&1 >d/own").success();
    let said = String::from_utf8_lossy(&run.get_output().stdout);
    for line in [
        "d/.hidden: ignored: it is hidden",
        "d/db.log: it is read as a log",
        "d/fifo: ignored: it is no regular file",
        "d/link: it is read as d/db.log",
        "d/noise: ignored: a --glob takes it away",
        "d/own: ignored: rtail itself writes to it",
        "d/web/a.log.1.gz: it is read as a rotated file of d/web/a.log",
        "d/wtmp: ignored: it is binary",
    ] {
        assert!(said.contains(line), "{line} is not in {said}");
    }
}

#[test]
fn a_glob_takes_away_a_rotated_file_too() {
    let output = with_logs().output("rtail -q -L error --glob '!*.gz' --glob '!d/db.log' d");
    assert_eq!(output, error(3, "three"));
}

#[test]
fn a_path_that_is_too_long_is_noted() {
    let it = with_logs();
    it.output("cd d; n=$(printf %0200d 0); for _ in {1..22}; do mkdir $n; cd $n; done; : >a.log");
    it.run("rtail -L error d").success().stderr(contains("File name too long"));
}

#[test]
fn root_follows_no_link_of_a_user_to_a_file_that_is_not_theirs() {
    if !is_root() {
        return;
    }
    let it = with_logs();
    it.output("mkdir private");
    for name in ["secret", "secret.1", "theirs"] {
        it.write(format!("private/{name}"), error(9, name));
    }
    lchown(it.path("private/theirs"), Some(SOME_USER), None).unwrap();
    for (link, target) in [
        ("d/x.log", "../private/secret"),
        ("d/db.log.1", "../private/secret"),
        ("d/own.log", "../private/theirs"),
        ("d/inside", "../private"),
    ] {
        symlink(target, it.path(link)).unwrap();
        lchown(it.path(link), Some(SOME_USER), None).unwrap();
    }
    symlink("x.log", it.path("d/by-root.log")).unwrap();
    for operands in [
        "d",
        "--cursor pos d",
        "-n +1 -F --pid 2147483647 d",
        "-R d/db.log d/own.log",
        "-R --glob 'd/*.log'",
        "--glob 'd/*/*'",
    ] {
        it.run(&format!("rtail -L error {operands}"))
            .success()
            .stdout(contains("ERROR secret").not().and(contains("theirs")))
            .stderr(contains("that a user made"));
    }
    assert_eq!(it.output("rtail -L error d/x.log"), error(9, "secret"));
}

#[test]
fn a_cursor_mentions_a_case_when_it_arises_and_when_it_comes_back() {
    let it = with_logs();
    let Some(user) = it.without_privileges() else { return };
    let digest = format!("{user} {DIGEST}");
    it.run(&digest).stderr("");
    for _ in 0..2 {
        it.output("chmod 0 d/web");
        it.run(&digest).stderr(contains("d/web"));
        it.run(&digest).stderr("");
        it.output("chmod 700 d/web");
        it.run(&digest).stdout("").stderr("");
    }
}

#[test]
fn a_cursor_warns_if_a_name_has_a_new_file_and_not_if_it_is_gone() {
    let it = with_logs();
    it.output(DIGEST);
    it.append("d/db.log", error(4, "unread"));
    it.output("mv d/db.log out-of-sight; : >d/db.log");
    it.run(DIGEST).stderr(contains("d/db.log: warning").and(contains("--rotated=PATTERN")));
    it.output("rm d/db.log; mkdir d/db.log; rm d/web/*");
    it.write("d/calm", "INFO up\n");
    it.run(DIGEST).code(1).stdout("").stderr("");
}

#[test]
fn a_binary_file_is_judged_again_when_it_has_grown() {
    let it = with_logs();
    it.output("head -c 300 /bin/sh >d/late.log");
    let mut rtail = follow(&it, "", "-F -q -n0 -L error d");
    it.append("d/db.log", error(4, "four"));
    rtail.prints(error(4, "four"));
    it.append("d/late.log", format!("\n{}", error(5, "five")));
    rtail.prints(error(5, "five"));
}

#[test]
fn the_logs_of_workers_are_merged_as_two() {
    let it = Sandbox::new();
    it.output("mkdir d");
    it.write("d/w.1.log", error(1, "a") + &error(3, "a"));
    it.write("d/w.log", error(2, "b") + &error(4, "b"));
    assert_eq!(it.output("rtail -q --merge d | cut -c16 | xargs"), "1 2 3 4\n");
}

#[test]
fn logs_that_lack_the_marker_are_counted() {
    let it = with_logs();
    let note = contains("skipped 1 log without").and(contains("--merge")).and(contains("d/db.log"));
    it.run("rtail -q -L error --from-last three d").stdout(error(3, "three")).stderr(note);
    assert_eq!(it.output("rtail -q -L error --merge --from-last three d"), error(3, "three"));
}

#[test]
fn a_period_that_reaches_past_a_rotation_gets_a_warning() {
    for newest in [error(9, "new"), String::new()] {
        let it = Sandbox::with_log(&newest);
        it.write("log.1", error(1, "old"));
        let query = "rtail --since 2026-03-14T10:00Z log";
        it.run(query).stdout(newest.clone()).stderr(contains("add --rotated"));
        it.output("touch -d 2026-03-14T09:00Z log.1");
        assert_eq!(it.output(query), newest);
    }
}

#[test]
fn an_empty_period_gets_one_hint_that_says_where_the_years_come_from() {
    let it = with_logs();
    it.write("d/syslog", "Feb 10 10:00:00 h a[1]: it failed\n");
    let shown = Terminal::after(&it, "rtail --since 2022-02-10 --until 2022-02-11 d 2>$T");
    assert_eq!(shown.matches("nothing is in the period").count(), 1, "{shown}");
    assert!(shown.contains("mtime"), "{shown}");
}
