//! A directory as an operand, which stands for the logs beneath it.

mod accounting;
mod cost;

use std::os::unix::net::UnixListener;

use predicates::prelude::*;
use predicates::str::contains;

use crate::follow::follow;
use crate::support::{Sandbox, utf16};

/// Each of these folds the files of `d` into sets, and reads them all.
const WAYS_TO_READ_ALL: [&str; 4] =
    ["d", "-R d/*", "--cursor pos d", "-n +1 -F --pid 2147483647 d"];

fn error(minute: u8, text: &str) -> String {
    format!("2026-03-14T10:{minute:02}:00Z ERROR {text}\n")
}

/// A directory `d` with two logs, of which one has been rotated.
fn with_logs() -> Sandbox {
    let it = Sandbox::new();
    it.output("mkdir -p d/web");
    it.write("d/web/a.log.1", error(1, "one"));
    it.write("d/db.log", error(2, "two") + "2026-03-14T10:02:01Z INFO fine\n");
    it.write("d/web/a.log", error(3, "three"));
    it.output("gzip d/web/a.log.1");
    it
}

/// A directory `d` of these files, which are packed if their names say so.
fn with_an_error_in_each(names: &[impl AsRef<str>]) -> Sandbox {
    let it = Sandbox::new();
    it.output("mkdir d");
    for (minute, name) in (1..).zip(names.iter().map(AsRef::as_ref)) {
        it.write("text", error(minute, name));
        let program = if name.ends_with(".gz") { "gzip" } else { "cat" };
        it.output(&format!("{program} <text >d/{name}"));
    }
    it
}

fn all_errors() -> String {
    let [one, two, three] = [error(1, "one"), error(2, "two"), error(3, "three")];
    format!("d/db.log:{two}d/web/a.log.1.gz:{one}d/web/a.log:{three}")
}

#[test]
fn it_stands_for_its_logs_if_there_is_a_question_to_ask_of_them() {
    let it = with_logs();
    for flags in ["-L error", "-g ERROR", "--until 2026-03-14T10:09Z --exclude fine"] {
        assert_eq!(it.output(&format!("rtail {flags} d")), all_errors());
    }
    assert_eq!(it.output("rtail -L error --last -q d/"), error(2, "two") + &error(3, "three"));
    assert_eq!(it.output("rtail -L error --count d"), "d/db.log:1\nd/web/a.log:2\n");
    let merged = it.output("rtail --merge -q -L error d");
    assert_eq!(merged, [error(1, "one"), error(2, "two"), error(3, "three")].concat());
    assert!(it.output("rtail --json -g one d").starts_with(r#"{"file":"d/web/a.log.1.gz","#));
    it.run("rtail -n 1 d").code(1).stderr(contains("Is a directory").and(contains("--glob")));
    it.run("rtail --trim --since 1h d").failure();
    assert_eq!(it.output("rtail -L error d"), all_errors());
}

#[test]
fn what_is_no_log_is_passed_over_in_silence() {
    let it = with_logs();
    let _socket = UnixListener::bind(it.path("d/socket")).unwrap();
    let login = [b"\x07\0\0\0pts/0 ERROR".as_slice(), &[0; 300], b"root", &[0; 65]].concat();
    it.write("d/wtmp", &login);
    it.output("cd d; gzip <wtmp >wtmp.1.gz; : >btmp; cp wtmp btmp.1; truncate -s 1G faillog");
    it.output(r"cd d; truncate -s 1G lastlog; printf 'ERROR\0\0\0host\0' >>lastlog");
    it.output(
        "cd d; mkfifo fifo x; echo INFO >x.1; ln -s loop loop; ln -s .. web/up; ln -s no gone",
    );
    it.output("ln -s web/a.log d/a-link.log; cp /bin/sh d/program");
    assert_eq!(it.output("timeout 20 rtail -L error d"), all_errors());
}

#[test]
fn text_in_any_form_is_a_log() {
    let it = Sandbox::new();
    it.output("mkdir d");
    it.write("d/wide", utf16(&format!("\u{feff}{}", error(1, "wide"))));
    it.write("d/crashed", ["INFO up\n", &"\0".repeat(600), "\n", &error(2, "crashed")].concat());
    it.write("d/truncated", "\0".repeat(9000) + &error(3, "truncated"));
    it.write("d/latin", b"ERROR caf\xe9\n");
    assert_eq!(it.output("rtail -g ERROR d | wc -l"), "4\n");
}

#[test]
fn a_log_that_quotes_binary_bytes_is_a_log() {
    let every_byte: Vec<u8> = (0..=u8::MAX).cycle().take(3000).collect();
    let quoting = |bytes: &[u8]| [b"2026-03-14T10:00:00Z INFO got ", bytes, b"\n"].concat();
    for start in [quoting(&every_byte), quoting(b"\x16\x03\x01\0\xee"), vec![0; 100]] {
        let it = Sandbox::new();
        it.output("mkdir d");
        it.write("d/a.log", [start, error(1, "one").into_bytes()].concat());
        assert_eq!(it.output("rtail -g 'ERROR one' --count d"), "d/a.log:1\n");
    }
}

#[test]
fn rotated_files_are_one_log_even_without_a_live_file() {
    for names in [
        ["a.log.2", "a.log.1"],
        ["a.log-20260301", "a.log-20260302"],
        ["a-2026-03-01.log", "a-2026-03-02.log"],
        ["a-2026-03-01.log.1", "a-2026-03-02.log.1"],
        ["php7.4-fpm.log.10", "php7.4-fpm.log.9"],
        ["@4000000069a3f1a00c3b2f44.s", "@4000000069a3f1a10c3b2f44.s"],
    ] {
        let it = Sandbox::new();
        it.output("mkdir d");
        for (minute, name) in [1, 2].into_iter().zip(names) {
            it.write(format!("d/{name}"), error(minute, name));
        }
        assert_eq!(it.output("rtail -q -L error d"), error(1, names[0]) + &error(2, names[1]));
        assert_eq!(it.output("rtail -q -L error --last d"), error(2, names[1]));
    }
}

#[test]
fn the_predecessor_of_a_predecessor_is_read_too() {
    for names in [
        &["osd.0.log", "osd.0.log-20260301.gz", "osd.0.log-20260302.gz", "osd.1.log"][..],
        &["a.1.log", "a.1.log.2", "a.log"],
        &["a-2026-03-01.log", "a-2026-03-01.log-20260302", "a.log"],
        &["a.2.log.old", "a.log.1"],
        &["a.log.1", "a.log.gz"],
    ] {
        let it = with_an_error_in_each(names);
        for operands in WAYS_TO_READ_ALL {
            let errors = it.output(&format!("rtail -q -L error {operands} 2>/dev/null | sort"));
            assert_eq!(errors, it.output("zcat -f d/* | sort"), "{operands} of {names:?}");
        }
    }
}

#[test]
fn no_file_is_left_out_whatever_the_names() {
    let marks = ["", "", ".1", ".2", "-1", "-2026-03-01", ".2026-03-02"];
    let suffixes = ["", "", ".1", ".2.gz", ".gz", "-20260301", "-20260302.1.gz", ".old", ".1.1"];
    for seed in 0..60 {
        let (mut random, mut names) = (fastrand::Rng::with_seed(seed), Vec::<String>::new());
        for _ in 0..4 {
            let [mark, extension, suffix] = [&marks[..], &[".log", ".log", ""], &suffixes]
                .map(|choices| random.choice(choices).unwrap());
            let name = format!("a{mark}{extension}{suffix}");
            // `X` beside `X.gz` is one file.
            if names.iter().all(|it| it.trim_end_matches(".gz") != name.trim_end_matches(".gz")) {
                names.push(name);
            }
        }
        let it = with_an_error_in_each(&names);
        for operands in WAYS_TO_READ_ALL {
            let errors = it.output(&format!("rtail -q -L error {operands} 2>/dev/null | sort -u"));
            assert_eq!(errors, it.output("zcat -f d/* | sort"), "{operands} of {names:?}");
        }
    }
}

#[test]
fn the_logs_of_several_workers_or_hosts_stay_apart() {
    let it = Sandbox::new();
    it.output(
        "mkdir d; for name in w.1.log w.2.log 10.0.0.1 10.0.0.2; do echo ERROR >d/$name; done",
    );
    assert_eq!(it.output("rtail -L error --last d | wc -l"), "4\n");
}

#[test]
fn a_period_reaches_an_older_file_that_was_written_in_it() {
    for older in ["w.1.log", "w.log.1"] {
        let it = Sandbox::new();
        it.output("mkdir d");
        it.write(format!("d/{older}"), error(0, "old") + &error(41, "late"));
        it.write("d/w.log", error(1, "old") + &error(42, "new"));
        for flags in ["", "--merge", "--cursor pos", "-n 2"] {
            let errors =
                it.output(&format!("rtail -q {flags} --since 2026-03-14T10:30Z d 2>/dev/null"));
            assert_eq!(errors, error(41, "late") + &error(42, "new"), "{older} {flags}");
        }
    }
}

#[test]
fn one_note_accounts_for_the_logs_that_could_not_be_asked() {
    let it = with_logs();
    let Some(user) = it.without_privileges() else { return };
    it.output("cd d; mkdir journal private; printf LPKSHHRH >journal/system.journal");
    it.output("cd d; for n in 1 2 3 4; do echo words >notes$n; done; echo ERROR >secret");
    it.output("chmod 0 d/secret d/private");
    let note = "\
        rtail: skipped 2 unreadable paths (Permission denied): d/private, d/secret\n\
        rtail: skipped 4 logs with no levels: d/notes1, d/notes2, d/notes3 and 1 more\n\
        rtail: skipped systemd's journal in d/journal; to read it too: journalctl | rtail ... - d\n";
    it.run(&format!("{user} rtail -L error d")).success().stdout(all_errors()).stderr(note);
    for flags in ["--since 2026-03-14T10:03Z", "--merge -n 1"] {
        let run = it.run(&format!("{user} rtail -q {flags} d")).success();
        run.stdout(error(3, "three")).stderr(contains("4 logs with no timestamps"));
    }
    it.run(&format!("{user} rtail -g absent d")).code(1);
    it.run(&format!("{user} rtail -L error d d/secret")).code(2).stderr(contains("cannot open"));
    it.output("chmod 700 d/private");
}

#[test]
fn it_is_an_error_if_no_log_could_be_asked() {
    let it = Sandbox::new();
    it.output("mkdir d");
    it.run("rtail -L error d").code(2).stderr("rtail: no log in 'd' could be searched\n");
    it.write("d/notes", "words\n");
    it.run("rtail -L error d").code(2).stderr(contains("1 log with no levels: d/notes"));
}

#[test]
fn a_file_from_over_a_day_before_the_period_is_not_opened() {
    let it = Sandbox::new();
    it.output("mkdir d; echo words >d/old; touch -d '26 hours ago' d/old");
    it.run("rtail --since 1h d").success().stdout("").stderr("");
    it.run("rtail --since 3h d").failure().stderr(contains("no timestamps"));
}

#[test]
fn a_file_that_vanishes_or_is_rotated_during_the_scan_loses_nothing() {
    let it = with_logs();
    it.write("d/big.log", error(0, "filler").repeat(50_000));
    let script = "mkfifo out; rtail -q -L error d >out & exec 3<out; read -u3
        rm d/db.log; cd d/web; mv a.log.1.gz a.log.2.gz; mv a.log a.log.1; : >a.log
        mkdir ../z; grep -v filler <&3; wait $!";
    assert_eq!(it.output(script), error(1, "one") + &error(3, "three"));
    it.output("rm d/web/a.log.?*");
    it.write("d/web/a.log", error(4, "four"));
    let script = "rtail -q -L error d >out & exec 3<out; read -u3
        mv d/web/a.log d/web/a.log.1; : >d/web/a.log; grep -v filler <&3; wait $!";
    assert_eq!(it.output(script), error(4, "four"));
}

#[test]
fn under_a_cursor_it_is_silent_unless_there_is_news() {
    let (it, next) = (with_logs(), "rtail --cursor d/pos -L error d");
    it.output("printf LPKSHHRH >d/system.journal; echo words >d/notes");
    it.run(next)
        .success()
        .stdout(all_errors())
        .stderr(contains("journal").and(contains("d/notes")));
    it.run(next).code(1).stdout("").stderr("");
    it.append("d/web/a.log", error(4, "four"));
    it.output("cd d/web; mv a.log.1.gz a.log.2.gz; mv a.log a.log.1; mkdir ../new");
    it.write("d/new/b.log", error(5, "five"));
    assert_eq!(
        it.output(next),
        format!("d/new/b.log:{}d/web/a.log.1:{}", error(5, "five"), error(4, "four"))
    );
    it.run(next).code(1).stdout("").stderr("");
}

#[test]
fn a_follower_finds_new_logs_and_keeps_up_with_rotation() {
    let it = with_logs();
    it.write("d/system.journal", "LPKSHHRH");
    let mut rtail = follow(&it, "", "-F -L error d");
    rtail.prints(all_errors());
    rtail.says("skipped systemd's journal");
    it.output("mkdir new; cp /bin/sh new/program");
    it.write("new/b-2026-03-14.log", error(4, "four"));
    it.rename("new", "d/new");
    rtail.prints(format!("d/new/b-2026-03-14.log:{}", error(4, "four")));
    it.output("cd d/web; mv a.log.1.gz a.log.2.gz; mv a.log a.log.1");
    it.write("d/web/a.log", error(5, "five"));
    rtail.prints(format!("d/web/a.log:{}", error(5, "five")));
    assert_eq!(rtail.stderr().matches("journalctl").count(), 1);
}

#[test]
fn a_follower_takes_a_numbered_name_for_another_worker_and_survives_a_rotation_to_one() {
    let it = with_an_error_in_each(&["w.1.log", "w.log"]);
    let mut rtail = follow(&it, "", "-F -q -L error d");
    rtail.prints(error(1, "w.1.log") + &error(2, "w.log"));
    it.append("d/w.1.log", error(3, "other worker"));
    rtail.prints(error(3, "other worker"));
    it.output("cd d; mv w.1.log w.2.log; mv w.log w.1.log");
    it.write("d/w.log", error(4, "after rotation"));
    rtail.prints(error(4, "after rotation"));
    it.append("d/w.2.log", error(5, "late"));
    rtail.prints(error(5, "late"));
}
