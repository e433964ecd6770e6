//! `--glob`: operands by pattern, also those that are yet to come.

use predicates::str::contains;

use crate::follow::{follow, holdings};
use crate::support::{LOGROTATE_MODES, Sandbox, eventually, numbers};

const BOTH_MODES: [&str; 2] = ["-s 1000", "---disable-inotify -s 0.01"];

#[test]
fn the_regular_files_that_match_are_operands_in_order_of_name() {
    let it = Sandbox::new();
    it.output("mkdir -p d/e .hidden dir.log; mkfifo fifo.log; ln -s . d/loop; ln -s loop.log loop.log; ln -s ../b.log d/link.log");
    it.output("for name in b.log a.log .a.log a1.txt d/c.log d/e/f.log .hidden/g.log; do echo >$name; done");
    for (patterns, expected) in [
        ("'*.log'", "a.log b.log"),
        ("'**/*.log'", "a.log b.log d/c.log d/e/f.log"),
        ("'d/**'", "d/c.log d/e/f.log d/link.log"),
        ("'{d/e/?,[a-b]}.log'", "a.log b.log d/e/f.log"),
        ("'.*.log' --glob '*/e/../c.*'", ".a.log d/e/../c.log"),
        ("'**/*.log' --glob '![bl]*' --glob '!e'", "a.log d/c.log"),
        ("'!d/**/f.*' --glob 'd/**'", "d/c.log d/link.log"),
        ("'*.log' --glob 'a*' b.log", "b.log a.log a1.txt"),
    ] {
        let counts = it.output(&format!("rtail --count --glob {patterns}"));
        assert_eq!(counts.replace(":1\n", " ").trim_end(), expected, "{patterns}");
    }
    assert_eq!(it.output("rtail --glob 'a.l*'"), "==> a.log <==\n\n");
}

#[test]
fn a_question_mark_and_a_class_match_a_character() {
    let it = Sandbox::new();
    it.output(r"echo 1 >café.log; echo 2 >$'caf\xe9.txt'");
    for (pattern, expected) in [("caf?.*", "1\n2\n"), ("caf[à-ü].*", "1\n"), ("caf[!a].log", "1\n")]
    {
        assert_eq!(it.output(&format!("rtail -q --glob '{pattern}'")), expected, "{pattern}");
    }
    it.run("rtail --glob 'caf??.*'").code(1).stderr(contains("no file matches"));
    it.run("rtail --glob '!x'").code(1).stderr(contains("only takes matches away"));
}

#[test]
fn no_match_or_a_bad_pattern_is_an_error() {
    let it = Sandbox::with_log("1\n");
    it.run("rtail -q --glob 'x/*' --glob 'l*'")
        .code(1)
        .stdout("1\n")
        .stderr("rtail: no file matches 'x/*'\n");
    for pattern in ["'[a'", "''", "d/"] {
        it.run(&format!("rtail --glob {pattern}")).code(1).stderr(contains("invalid --glob"));
    }
}

#[test]
fn a_directory_or_an_unexpanded_star_gets_a_line_that_names_the_flag() {
    let it = Sandbox::new();
    it.run("mkdir d; rtail d").code(1).stderr(contains("--glob 'd/*'"));
    it.run("rtail *.log").code(1).stderr(contains("--glob '*.log'"));
    assert_eq!(it.output("$TAIL d *.log 2>&1 | grep -c glob; :"), "0\n");
}

#[test]
fn files_and_whole_trees_that_appear_are_printed_from_their_start() {
    for mode in BOTH_MODES {
        let it = Sandbox::new();
        let mut rtail = follow(&it, mode, "-f -H -n1 --glob 'logs/pods/**/*.log'");
        it.output("mkdir -p new/pods/a/b; seq 2 >new/pods/a/b/0.log; echo no >new/pods/a/0.txt; mv new logs");
        rtail.prints("logs/pods/a/b/0.log:1\nlogs/pods/a/b/0.log:2\n");
        it.output("mkdir -p logs/pods/c/d/e; echo 3 >logs/pods/c/d/e/0.log");
        rtail.prints("logs/pods/c/d/e/0.log:3\n");
        it.output("rm -r logs; mkdir -p logs/pods/a/b; echo 4 >logs/pods/a/b/0.log");
        rtail.prints("logs/pods/a/b/0.log:4\n");
        assert!(!rtail.stderr().contains("inaccessible"));
    }
}

#[test]
fn a_new_name_a_rotated_copy_or_an_archive_of_a_file_is_not_printed_again() {
    std::thread::scope(|scope| {
        for (mode, flags) in LOGROTATE_MODES.iter().zip(BOTH_MODES.iter().cycle()) {
            scope.spawn(move || {
                let it = Sandbox::new();
                if !it.has_program("logrotate") {
                    return;
                }
                it.write("app.log", "1\n");
                let mut rtail = follow(&it, flags, "-F -q --idle-timeout 7 --glob 'app*'");
                rtail.prints("1\n");
                for number in 2..=4 {
                    it.logrotate(mode);
                    it.append("app.log", format!("{number}\n"));
                    rtail.prints(format!("{number}\n"));
                }
                it.output("ln app.log app-link");
                assert_eq!(
                    String::from_utf8_lossy(&rtail.finish().stdout),
                    numbers(1..=4),
                    "{mode}"
                );
            });
        }
    });
}

#[test]
fn what_only_a_copy_or_a_new_name_still_has_is_printed() {
    let it = Sandbox::new();
    it.write("app.log", "1\n");
    let mut rtail = follow(&it, "", "-F -q --glob 'app.log*'");
    rtail.while_stopped(|| _ = it.output("echo 2 >>app.log; cp app.log app.log.1; : >app.log"));
    rtail.prints("1\n2\n");
    it.output("echo 3 >>app.log; mv app.log app.log.0");
    rtail.prints("3\n");
    rtail.wait_until_asleep();
    let open = holdings(&rtail).0;
    assert!(eventually(|| holdings(&rtail).0 < open));
    it.append("app.log.0", "4\n");
    rtail.prints("4\n");
    it.output("echo 5 | gzip >app.log.9.gz");
    rtail.prints("5\n");
}

#[test]
fn a_file_that_is_renamed_to_any_other_match_goes_on_where_it_was() {
    let it = Sandbox::new();
    it.write("a.log", "1\n");
    let mut rtail = follow(&it, "", "-F -q --glob '*.log'");
    rtail.while_stopped(|| _ = it.output("mv a.log b.log; echo 2 >>b.log"));
    rtail.prints("1\n2\n");
    rtail.wait_until_asleep();
    let open = holdings(&rtail).0;
    assert!(eventually(|| holdings(&rtail).0 < open));
    it.append("b.log", "3\n");
    rtail.prints("3\n");
}

#[test]
fn a_new_file_with_the_same_banner_is_printed_whole() {
    let it = Sandbox::new();
    it.write("app-1.log", "banner\n1\n");
    let mut rtail = follow(&it, "", "-F -q --glob 'app-*.log'");
    it.write("app-2.log", "banner\n");
    rtail.prints("banner\n1\nbanner\n");
    it.write("app-3.log", "banner\n");
    it.append("app-3.log", "3\n");
    rtail.prints("banner\n3\n");
    it.output("rm app-2.log; echo 4 >>app-1.log");
    rtail.prints("4\n");
    it.write("app-4.log", "banner\n");
    rtail.prints("banner\n");
}

#[test]
fn the_links_of_kubernetes_are_followed_through_a_rotation_behind_them() {
    for mode in BOTH_MODES {
        let it = Sandbox::new();
        it.output("mkdir containers pods; ln -s loop.log containers/loop.log");
        let mut rtail = follow(&it, mode, "-F -H --glob 'containers/*.log'");
        it.output(
            "ln -s $PWD/pods/web/0.log containers/web.log; mkdir pods/web; echo 1 >pods/web/0.log",
        );
        rtail.prints("containers/web.log:1\n");
        it.output("cd pods/web; echo 2 >>0.log; mv 0.log 0.log.20260301-140000; echo 3 >0.log");
        rtail.prints("containers/web.log:2\ncontainers/web.log:3\n");
    }
}

#[test]
fn an_unreadable_match_is_reported_once_and_read_when_it_can_be() {
    let it = Sandbox::new();
    let Some(user) = it.without_privileges() else { return };
    it.output("mkdir -m 0 d; (umask 777; echo 1 >a.log)");
    it.run(&format!("{user} rtail --glob '**/*.log'")).code(1).stderr(contains("cannot open 'd'"));
    let mut rtail = it.start(&format!("{user} rtail --debug -qF --glob '**/*.log'"));
    rtail.says(" mode\n");
    it.output("(umask 777; echo 2 >b.log)");
    rtail.says("'b.log'");
    for (command, expected) in [
        ("chmod 644 a.log", "1\n"),
        ("chmod 644 b.log", "2\n"),
        ("chmod 755 d; echo 3 >d/c.log", "3\n"),
    ] {
        it.output(command);
        rtail.prints(expected);
    }
    assert_eq!(rtail.stderr().matches("Permission denied").count(), 3, "{}", rtail.stderr());
}

#[test]
fn it_sleeps_while_nothing_changes_and_never_reads_its_own_output() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let it = Sandbox::new();
    it.output("mkdir -p d/e; echo 1 >d/a.log");
    let rtail = it.start("rtail --debug -s 0.001 -qF --glob 'd/**' >d/e/all.log");
    rtail.says("notification mode");
    it.output("echo 2 >d/e/b.log; mv d/e/all.log d/all.log; echo 3 >d/c.log");
    assert!(eventually(|| it.text("d/all.log").len() == 6));
    rtail.wait_until_asleep();
    let before = rtail.status_field("voluntary_ctxt_switches");
    it.output("for n in {1..50}; do touch $n; done");
    assert_eq!(
        (rtail.status_field("voluntary_ctxt_switches"), it.text("d/all.log").len()),
        (before, 6)
    );
}

#[test]
fn a_first_line_that_comes_before_its_file_is_watched_is_printed() {
    let it = Sandbox::new();
    if !it.can_trace() {
        return;
    }
    // The path is resolved after the file has been found empty, and before the watch is set.
    let pause = "strace -D -o trace -P \"$(pwd -P)/a.log\" -e inject=/readlink:signal=STOP:when=1";
    let mut rtail = it.start(&format!("{pause} rtail --debug -qF --glob '*.log'"));
    rtail.says(" mode\n");
    it.write("a.log", "");
    assert!(eventually(|| it.text("trace").contains("stopped by SIGSTOP")));
    it.append("a.log", "1\n");
    rtail.signal(rustix::process::Signal::CONT);
    rtail.prints("1\n");
}

#[test]
#[ignore = "a soak test"]
fn ten_thousand_files_come_and_go_and_leave_nothing_behind() {
    let it = Sandbox::new();
    let rtail = follow(&it, "-s 1000", "-qF --glob '**/*.log'");
    let (before, mut memory) = (holdings(&rtail), Vec::new());
    for round in 0..20 {
        std::fs::create_dir(it.path(format!("{round}"))).unwrap();
        (round * 500..round * 500 + 500)
            .for_each(|n| it.write(format!("{round}/{n}.log"), format!("{n}\n")));
        assert!(eventually(|| rtail.stdout().len() >= numbers(0..=round * 500 + 499).len()));
        std::fs::remove_dir_all(it.path(format!("{round}"))).unwrap();
        assert!(
            eventually(|| holdings(&rtail).1 == before.1 && holdings(&rtail).0 <= before.0 + 1)
        );
        memory.push(rtail.status_field("RssAnon"));
    }
    let mut seen: Vec<u64> = rtail.stdout().lines().map(|line| line.parse().unwrap()).collect();
    seen.sort_unstable();
    assert!(seen.into_iter().eq(0..10_000));
    assert!(memory[19] < memory[10] + 512, "{memory:?}");
}

#[test]
fn an_overflowing_notification_queue_hides_no_new_file() {
    let it = Sandbox::new();
    let limit: usize = std::fs::read_to_string("/proc/sys/fs/inotify/max_queued_events")
        .unwrap()
        .trim()
        .parse()
        .unwrap();
    it.write("x", "");
    let mut rtail = follow(&it, "-s 1000", "-qF --glob '**/*.log'");
    rtail.while_stopped(|| {
        (0..limit / 4 + 10).for_each(|_| {
            [("x", "y"), ("y", "x")].iter().for_each(|(from, to)| it.rename(from, to))
        });
        it.output("mkdir d; echo 1 >d/a.log");
    });
    rtail.prints("1\n");
}

#[test]
fn matches_can_be_merged_rotated_and_kept_a_cursor_for() {
    let it = Sandbox::new();
    let line = |second: u8| format!("2026-03-01T10:00:{second:02}Z x\n");
    it.write("a.log", line(2));
    it.write("a.log.1", line(1));
    let command = "--merge -R -q --cursor pos --glob '*'";
    let mut rtail = follow(&it, "-F", command);
    rtail.prints(line(1) + &line(2));
    rtail.while_stopped(|| {
        it.output("mv a.log.1 a.log.2; mv a.log a.log.1");
        it.write("a.log", line(4));
        it.write("b.log", line(3));
    });
    rtail.prints(line(3) + &line(4));
    rtail.signal(rustix::process::Signal::TERM);
    rtail.finish();
    it.append("b.log", line(5));
    assert_eq!(it.output(&format!("rtail {command}")), line(5));
}

#[test]
fn a_wait_for_a_line_ends_in_a_file_that_appears() {
    let it = Sandbox::new();
    for flags in ["-g READY --head 1", "--to READY"] {
        let rtail = follow(&it, "", &format!("-qF {flags} --glob '*.log'"));
        it.write("a.log", "READY\nmore\n");
        assert_eq!(rtail.finish().stdout, b"READY\n");
        it.output("rm a.log");
    }
    it.run("rtail -F --to READY --idle-timeout 0.01 --glob '*.log'").code(1);
}
