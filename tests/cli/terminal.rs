//! Colour and progress, on a real pseudo-terminal.

use rustix::process::Signal;

use crate::support::{Running, Sandbox, Terminal, eventually};

const RED_B: &str = "\x1b[1m\x1b[31mb\x1b[0m";
const ERASE: &str = "\r\x1b[K";

#[test]
fn colour_is_for_terminals_unless_declined() {
    let it = Sandbox::with_log("abc\n");
    assert_eq!(Terminal::after(&it, "rtail -g b log >$T"), format!("a{RED_B}c\n"));
    assert_eq!(
        Terminal::after(&it, "NO_COLOR= rtail --color -g b log >$T"),
        format!("a{RED_B}c\n")
    );
    for command in ["NO_COLOR=1 rtail", "TERM=dumb rtail", "rtail --color=never", "$TAIL"] {
        assert_eq!(Terminal::after(&it, &format!("{command} -g b log >$T")), "abc\n", "{command}");
    }
    assert_eq!(it.output("rtail -g b log"), "abc\n");
}

#[test]
fn matches_numbers_marks_and_headers_are_coloured() {
    let it = Sandbox::with_log(b"b\xe9b\r\nx\nb\n");
    let number = |n| format!("\x1b[32m{n}\x1b[0m\x1b[36m:\x1b[0m");
    let expected = format!(
        "\x1b[1m\x1b[35m==> log <==\x1b[0m\n{}{RED_B}\u{FFFD}{RED_B}\r\n\x1b[36m--\x1b[0m\n{}{RED_B}\n",
        number(1),
        number(3)
    );
    assert_eq!(it.output("NO_COLOR=1 rtail --color=always -v -N -w -g b -A0 log"), expected);
}

#[test]
fn following_to_a_terminal_shows_each_line_at_once() {
    for mode in ["-s 1000", "---disable-inotify -s 0.01"].map(crate::follow::with_usable_interval) {
        let (it, mut terminal) = (Sandbox::with_log("1\n"), Terminal::new());
        let _rtail = terminal.start(&it, &format!("rtail -f {mode} log >$T"));
        assert!(eventually(|| terminal.shown() == "1\n"));
        it.append("log", "2");
        assert!(eventually(|| terminal.shown() == "1\n2"));
    }
}

#[test]
fn following_a_terminal_beside_a_file_gets_gnus_warning() {
    let (it, terminal) = (Sandbox::with_log(""), Terminal::new());
    terminal
        .start(&it, "rtail -f log - <$T")
        .says("warning: following standard input indefinitely is ineffective");
}

/// Runs a scan that is made to last by stopping it for over a second.
fn long_scan(redirections: &str, interrupts: bool) -> String {
    let (it, mut terminal) = (Sandbox::new(), Terminal::new());
    it.write(
        "log",
        zstd::encode_all(&vec![b'\n'; 32 << 20][..], 1).unwrap().repeat(if interrupts {
            4000
        } else {
            100
        }),
    );
    let rtail = terminal.start(&it, &format!("rtail --count {redirections}"));
    let is_scanning = || {
        std::fs::read_link(format!("/proc/{}/fd/3", rtail.pid()))
            .is_ok_and(|it| it.ends_with("log"))
    };
    assert!(eventually(is_scanning));
    let began = std::time::Instant::now();
    rtail.signal(Signal::STOP);
    assert!(eventually(|| began.elapsed().as_millis() > 1100));
    rtail.signal(Signal::CONT);
    if interrupts {
        assert!(eventually(|| terminal.shown().contains("MiB read")));
        rtail.signal(Signal::TERM);
    }
    assert_eq!(rtail.finish().stderr, b"");
    terminal.finished()
}

#[test]
fn a_long_scan_shows_progress_and_leaves_no_trace() {
    if !crate::support::runs_natively() {
        return;
    }
    let shown = long_scan("log >$T 2>$T", false);
    assert!(
        shown.contains("%): log") && shown.ends_with(&format!("{ERASE}3355443200\n")),
        "{shown:?}"
    );
    assert!(long_scan("log >$T 2>$T", true).ends_with(ERASE));
}

#[test]
fn progress_stays_away_from_a_terminal_that_has_been_printed_to_and_from_files() {
    if !crate::support::runs_natively() {
        return;
    }
    assert!(!long_scan("missing log 2>$T", false).contains("MiB"));
    assert_eq!(long_scan("log >$T", false), "3355443200\n");
}

#[test]
fn a_period_that_holds_nothing_gets_a_hint_on_a_terminal_only() {
    let it = Sandbox::with_log("2026-03-14 10:00:00 a\n2026-03-14 11:00:00 b\n");
    let hint = "rtail: log: hint: nothing is in the period; \
                its records run from 2026-03-14 10:00:00 UTC to 2026-03-14 11:00:00 UTC";
    it.output("touch -d 2026-03-14T13:00 log");
    assert_eq!(Terminal::after(&it, "rtail --until 2026-03-01 log 2>$T"), format!("{hint}\n"));
    let shown = Terminal::after(&it, "rtail --since 2026-03-14T12:00 log 2>$T");
    assert!(shown.starts_with(hint) && shown.contains("set TZ"), "{shown}");
    for flags in ["--raw --until 2026-03-01", "--since 2026-03-01 -g absent"] {
        assert_eq!(Terminal::after(&it, &format!("rtail {flags} log 2>$T")), "");
    }
    assert_eq!(it.output("rtail --until 2026-03-01 log"), "");
}

#[test]
fn the_hint_for_a_period_in_a_rotated_log_spans_all_its_files() {
    let it = Sandbox::with_log("2026-03-14 10:00:00 c\n2026-03-14 11:00:00 d\n");
    it.write("log.1", "2026-03-12 10:00:00 a\n2026-03-12 11:00:00 b\n");
    let hint = "rtail: log: hint: nothing is in the period; \
                its records run from 2026-03-12 10:00:00 UTC to 2026-03-14 11:00:00 UTC\n";
    for change in ["gzip log.1", "mv log.1.gz log.2.gz; gzip <log >log.1.gz; : >log"] {
        it.output(&format!("{change}; touch -d 2026-03-14T11:00 log*"));
        let shown = |flags| Terminal::after(&it, &format!("rtail -R {flags} log >out 2>$T"));
        assert_eq!(shown("--until 2026-03-01"), hint);
        assert_eq!(shown("--since 2026-03-15 -g a"), hint);
        assert_eq!(shown("--since 2026-03-13 --until 2026-03-14"), hint);
        assert_eq!(shown("--since 2026-03-13 -g absent"), "");
        assert_eq!(shown("--since 2026-03-13 --count"), "");
    }
    assert_eq!(it.output("rtail -R --until 2026-03-01 log"), "");
}

#[test]
fn a_search_that_finds_nothing_gets_a_hint_on_a_terminal_only() {
    let it = Sandbox::with_log("\x1b[31mERROR\x1b[0m: boom\n");
    for (pattern, advice) in [("ERROR:", "--strip-ansi"), (r"'boom\|bang'", "write |")] {
        for input in ["log", "<(cat log)"] {
            assert!(
                Terminal::after(&it, &format!("rtail -g {pattern} {input} 2>$T")).contains(advice)
            );
        }
        assert_eq!(Terminal::after(&it, &format!("rtail -g {pattern} -g boom log 2>$T")), "");
        assert_eq!(Terminal::after(&it, &format!("rtail --raw -g {pattern} log 2>$T")), "");
        it.run(&format!("rtail -g {pattern} log")).code(1).stderr("");
    }
}

#[test]
fn a_search_that_runs_into_the_start_of_a_rotated_file_gets_a_hint_on_a_terminal_only() {
    let it = Sandbox::with_log("2026-03-14 10:00:00 a\n2026-03-14 11:00:00 b\n");
    let hints = |flags: &str| {
        Terminal::after(&it, &format!("rtail {flags} log >/dev/null 2>$T"))
            .contains("add --rotated")
    };
    assert!(!hints("-g absent"));
    it.write("log.1", "2026-03-13 10:00:00 c\n");
    for flags in ["-g absent", "-g a -n 2", "--from-last c", "--since 2026-03-13"] {
        assert!(hints(flags) && !hints(&format!("-R {flags}")), "{flags}");
    }
    for flags in
        ["-n 5", "-g a", "-g a --last", "--since 2026-03-14T10:02", "--since 2026-03-13 -n 2"]
    {
        assert!(!hints(flags), "{flags}");
    }
    it.run("rtail -g absent log").code(1).stderr("");
}

#[test]
fn a_log_that_needs_a_predecessor_and_has_none_gets_a_hint_on_a_terminal_only() {
    let it = Sandbox::with_log("1\n2\n");
    let shown = |flags: &str| Terminal::after(&it, &format!("rtail -R {flags} log >out 2>$T"));
    assert!(shown("-n 3").contains("--rotated=PATTERN"));
    assert_eq!(shown("-n 2"), "");
    assert_eq!(it.output("rtail -R -n 3 log"), "1\n2\n");
}

const LEVELS: &str = "1 DEBUG a\n1 INFO an ERROR\n1 WARN c\n1 ERROR d\n  ERROR e\n";
const LEVELS_IN_COLOUR: &str = "1 \x1b[2mDEBUG\x1b[0m a\n1 INFO an ERROR\n1 \x1b[33mWARN\x1b[0m c\n1 \x1b[31mERROR\x1b[0m d\n  ERROR e\n";

#[test]
fn levels_are_coloured_on_a_terminal_and_in_a_pipe_only_on_request() {
    let it = Sandbox::with_log(LEVELS);
    for command in ["rtail log >$T", "cat log | rtail >$T", "rtail -f --pid 2147483647 log >$T"] {
        assert_eq!(Terminal::after(&it, command), LEVELS_IN_COLOUR, "{command}");
    }
    for command in ["$TAIL log >$T", "rtail -c 1000 log >$T", "NO_COLOR=1 rtail log >$T"] {
        assert_eq!(Terminal::after(&it, command), LEVELS, "{command}");
    }
    it.prints("--color=always", LEVELS);
    it.prints("--color=always -M", LEVELS_IN_COLOUR);
}

#[test]
fn a_match_shows_inside_a_coloured_level() {
    let it = Sandbox::with_log("WARN c\n");
    it.prints(
        "--color=always -L warn -g AR",
        "\x1b[33mW\x1b[0m\x1b[1m\x1b[31mAR\x1b[0m\x1b[33mN\x1b[0m c\n",
    );
}

#[test]
fn colouring_levels_does_not_delay_a_followed_half_line() {
    let (it, mut terminal) = (Sandbox::with_log("10:00:00 "), Terminal::new());
    let _follower = terminal.start(&it, "rtail -f log >$T");
    assert!(eventually(|| terminal.shown() == "10:00:00 "));
    it.append("log", "ERROR wai");
    assert!(eventually(|| terminal.shown() == "10:00:00 \x1b[31mERROR\x1b[0m wai"));
    it.append("log", "ERROR \nWARN b\n");
    assert!(eventually(|| terminal.shown().ends_with(" waiERROR \n\x1b[33mWARN\x1b[0m b\n")));
}

#[test]
fn a_pods_log_has_a_short_name_on_a_terminal() {
    let it = Sandbox::new();
    let log = "pods/shop_web-7d_0a1b/app/0.log";
    let link = format!("web-7d_shop_app-{}.log", "0f".repeat(32));
    it.output(&format!("mkdir -p pods/shop_web-7d_0a1b/app; echo a | tee {log} >{link}"));
    for name in [log, &link] {
        assert_eq!(
            Terminal::after(&it, &format!("rtail --color=never -H {name} >$T")),
            "shop/web-7d/app:a\n"
        );
        assert_eq!(it.output(&format!("rtail -H {name}")), format!("{name}:a\n"));
    }
}

#[test]
fn greps_v_gets_a_hint_with_one_input() {
    let it = Sandbox::with_log("a\n");
    assert!(Terminal::after(&it, "rtail -v -g a log 2>$T").contains("--invert-match"));
    for flags in ["-v log", "-v -g a log log", "-v -g a --invert-match log", "-v -g a --raw log"] {
        assert_eq!(Terminal::after(&it, &format!("rtail {flags} 2>$T")), "", "{flags}");
    }
    it.run("rtail -v -g a log").stderr("");
}

#[test]
fn following_a_pipe_that_does_not_end_gets_a_hint() {
    let (it, mut terminal) = (Sandbox::new(), Terminal::new());
    let script = format!("exec rtail -f 2>{}", terminal.path());
    let mut follower = Running::with_input(&mut it.shell(&script));
    follower.send("a\n");
    assert!(eventually(|| terminal.shown().contains("add -n +1")));
    follower.end_input();
    follower.prints("a\n");
}
