//! Trimming a file that others have open.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use predicates::prelude::*;
use predicates::str::contains;
use rustix::process::Signal;

use super::assert_no_leftovers;
use super::shared_directory::AS_USER;
use crate::follow::follow;
use crate::support::{Running, Sandbox, eventually, numbers, skip, utf16};

const BLOCK_LIMIT: usize = 64 << 10;

pub(super) fn can_collapse(it: &Sandbox) -> bool {
    it.has(
        "a file system that can collapse",
        "head -c 256K /dev/zero >probe && fallocate -c -l 64K probe && rm probe",
    )
}

/// Another process that has `log` open by this redirection, and does nothing with it.
pub(super) fn holder(it: &Sandbox, redirection: &str) -> Running {
    let holder = it.start(&format!("bash -c 'echo ready >&2; exec sleep 1000' 3{redirection}log"));
    holder.says("ready");
    holder
}

/// The numbers in `text`, which must be consecutive, and may have spaces after them.
#[track_caller]
pub(super) fn consecutive(text: &str) -> (u64, u64) {
    let whole = &text[..text.rfind('\n').unwrap()];
    let numbers: Vec<u64> =
        whole.lines().map(|line| line.trim_end().parse().expect(line)).collect();
    assert!(numbers.windows(2).all(|pair| pair[1] == pair[0] + 1), "there is a gap");
    (numbers[0], numbers[numbers.len() - 1])
}

fn count_on_through_trims(it: &Sandbox, writer: &str, trims: usize) {
    let _writer = it.start(&format!("bash -c '{writer}'"));
    let mut newest = 0;
    for _ in 0..trims {
        assert!(eventually(|| it.read("log").len() > 20_000));
        it.output("rtail --trim -n 1000 log");
        let (first, last) = consecutive(&it.text("log"));
        assert!(last - first >= 999 && last >= newest);
        newest = last;
    }
    assert!(consecutive(&it.text("log")).0 > 1000);
    assert_no_leftovers(it);
}

#[test]
#[ignore = "a soak test"]
fn a_fast_appender_loses_nothing_through_a_hundred_trims() {
    let it = Sandbox::with_log("");
    if can_collapse(&it) {
        count_on_through_trims(&it, "for ((n = 1; ; n++)); do echo $n; done >>log", 100);
    }
}

#[test]
fn a_writer_that_opens_the_file_for_every_line_loses_nothing() {
    let it = Sandbox::with_log("");
    if can_collapse(&it) {
        count_on_through_trims(&it, "for ((n = 1; ; n++)); do echo $n >>log; done", 30);
    }
}

#[test]
fn a_writer_that_opens_the_file_mid_trim_waits_and_loses_nothing() {
    let it = Sandbox::with_log(numbers(1..=1000));
    if !it.can_trace() {
        return;
    }
    let trim =
        it.start("strace -D -o trace -e inject=fdatasync:signal=STOP:when=1 rtail --trim -n 2 log");
    assert!(eventually(|| std::fs::read_to_string(it.path("trace"))
        .is_ok_and(|it| it.contains("stopped by SIGSTOP"))));
    let mut writer = it.start("bash -c 'echo 1001 >>log'");
    let lease_of_trim =
        |line: &str| line.contains("BREAKING") && line.contains(&format!(" {} ", trim.pid()));
    assert!(eventually(|| std::fs::read_to_string("/proc/locks")
        .unwrap()
        .lines()
        .any(lease_of_trim)));
    assert!(writer.is_running());
    trim.signal(Signal::CONT);
    assert!(trim.finish().status.success() && writer.finish().status.success());
    assert_eq!(it.text("log"), numbers(999..=1001));
}

#[test]
fn under_an_appender_less_than_a_block_stays_and_no_half_line() {
    for redirection in [">>", "<"] {
        let it = Sandbox::with_log(numbers(100_000..=200_000));
        if !can_collapse(&it) {
            return;
        }
        let _holder = holder(&it, redirection);
        it.output("rtail --trim -n 10 log");
        let text = it.text("log");
        assert!(text.len() < 70 + BLOCK_LIMIT);
        assert!(matches!(consecutive(&text), (..=199_991, 200_000)));
        it.output("rtail --trim -n 10 log");
        assert_eq!(it.text("log"), text);
    }
}

#[test]
fn under_an_appender_only_whole_lines_stay_whatever_their_length() {
    let (it, mut rng) = (Sandbox::with_log(""), fastrand::Rng::with_seed(1));
    if !can_collapse(&it) {
        return;
    }
    let _appender = holder(&it, ">>");
    for round in 0..60 {
        let (ending, flags) = [("\n", ""), ("\r\n", ""), (";;", "--separator ';;'")][round % 3];
        let longest = [9, 300, 5000, 40_000][round % 4];
        let line = |n| format!("{{\"{n}\":\"{}\"}}", "x".repeat(rng.usize(..longest)));
        let lines: Vec<_> = (0..300_000 / longest).map(line).collect();
        it.write("log", lines.join(ending) + ending);
        it.output(&format!("rtail --trim {flags} -n 2 log"));
        let text = it.text("log");
        let left: Vec<_> = text.split_terminator(ending).collect();
        let (older, kept) = left.split_at(left.len() - 2);
        assert!(lines.ends_with(&left.iter().map(|it| it.trim_end().into()).collect::<Vec<_>>()));
        assert!(kept == &lines[lines.len() - 2..], "round {round}");
        assert!(older.concat().len() < 2 * (longest + BLOCK_LIMIT) && left.len() < lines.len());
    }
}

#[test]
fn under_an_appender_a_kept_head_stays_on_top() {
    let it = Sandbox::with_log(numbers(1..=100_000));
    if can_collapse(&it) {
        let _appender = holder(&it, ">>");
        let left = it.output("rtail --trim --keep-head 2000 -n 10 log; cat log");
        let rest = left.strip_prefix(&numbers(1..=2000)).unwrap();
        assert!(matches!(consecutive(rest), (80_000..=99_991, 100_000)));
    }
}

#[test]
fn under_an_appender_the_hole_before_the_text_goes() {
    let it = Sandbox::new();
    if can_collapse(&it) {
        it.output("truncate -s 100G log; seq 3 >>log");
        let _appender = holder(&it, ">>");
        assert_eq!(it.output("rtail --trim -n 9 log; rtail log"), numbers(1..=3));
        assert!(it.read("log").len() < BLOCK_LIMIT);
    }
}

#[test]
fn a_collapse_that_the_file_system_rejects_is_undone() {
    let it = Sandbox::with_log(numbers(100_000..=200_000));
    if can_collapse(&it) && it.can_trace() {
        let _appender = holder(&it, ">>");
        for flags in ["-n 10", "--skip-head 90000"] {
            it.run(&format!(
                "strace -o trace -e inject=fallocate:error=EINVAL rtail --trim {flags} log"
            ))
            .code(1)
            .stderr(contains("would not remove the front"));
            assert!(it.text("log") == numbers(100_000..=200_000));
            assert_no_leftovers(&it);
        }
    }
}

#[test]
fn under_an_appender_the_bom_and_crlf_stay() {
    let it = Sandbox::with_log(utf16(&format!(
        "\u{FEFF}{}",
        numbers(10_000..=60_000).replace('\n', "\r\n")
    )));
    if can_collapse(&it) {
        let _holder = holder(&it, ">>");
        it.output("rtail --trim -n 10 log");
        assert!(
            it.read("log").starts_with(b"\xff\xfe") && it.read("log").len() < 140 + BLOCK_LIMIT
        );
        assert!(matches!(
            consecutive(&it.output("rtail -n +1 log").replace("\r\n", "\n")),
            (..=59_991, 60_000)
        ));
    }
}

#[test]
fn keeping_nothing_of_whole_blocks_stops_short_of_the_end() {
    let it = Sandbox::with_log("1234567\n".repeat(32 << 10));
    if can_collapse(&it) {
        let _holder = holder(&it, ">>");
        it.output("rtail --trim -n 0 log");
        assert!(it.text("log").len() <= BLOCK_LIMIT && it.text("log").starts_with("1234567\n"));
    }
}

#[test]
fn a_writer_without_o_append_is_refused_unless_forced() {
    let it = Sandbox::with_log(numbers(1..=50_000));
    let writer = holder(&it, "<>");
    let reason = contains(format!("process {} writes to it without O_APPEND", writer.pid()));
    for flags in ["", "--dry-run"] {
        it.run(&format!("rtail --trim -n 2 {flags} log"))
            .code(1)
            .stderr(reason.clone().and(contains("--force")));
    }
    assert!(it.text("log") == numbers(1..=50_000));
    it.output("rtail --trim -n 2 --force log");
    assert_eq!(it.text("log"), "49999\n50000\n");
}

#[test]
fn a_writer_that_cannot_be_inspected_is_refused() {
    let it = Sandbox::with_log(numbers(1..=50_000));
    let apart = "unshare -Urpf --mount-proc";
    if it.has("user namespaces", &format!("{apart} true")) {
        let _appender = holder(&it, ">>");
        it.run(&format!("{apart} rtail --trim -n 2 log"))
            .code(1)
            .stderr(contains("cannot tell who else writes"));
        assert!(it.text("log") == numbers(1..=50_000));
    }
}

#[test]
fn an_appender_inside_a_pid_namespace_does_not_vouch_for_those_outside() {
    let it = Sandbox::with_log(numbers(1..=50_000));
    let apart = "unshare -Urpf --mount-proc";
    if it.has("user namespaces", &format!("{apart} true")) {
        let outsider = holder(&it, "<>");
        it.run(&format!("{apart} bash -c 'exec 3>>log; rtail --trim -n 2 log 3>&-; exit'"))
            .code(1)
            .stderr(contains("inside a PID namespace"));
        assert!(it.text("log") == numbers(1..=50_000));
        drop(outsider);
        assert_eq!(it.output(&format!("{apart} rtail --trim -n 1 log; cat log")), "50000\n");
    }
}

/// Runs `body` as a C program that has `log` open as `fd`, and waits until it says that it is ready.
fn c_program(it: &Sandbox, as_user: &str, access: &str, body: &str) -> Option<Running> {
    let headers = ["fcntl", "pthread", "stdio", "sys/mman", "unistd"];
    let headers = headers.map(|name| format!("#include <{name}.h>\n")).concat();
    let wait = r#"void *idle(void *_) { fputs("ready", stderr); for (;;) pause(); }"#;
    it.write(
        "main.c",
        format!("{headers}{wait} int main() {{ int fd = open(\"log\", {access}); {body} }}"),
    );
    if !it.has("a C compiler", "cc -pthread main.c && chmod 755 a.out") {
        return None;
    }
    let running = it.start(&format!("{as_user} ./a.out"));
    running.says("ready");
    Some(running)
}

#[test]
fn a_process_that_has_it_mapped_forbids_a_trim() {
    for (access, protection) in [("O_RDONLY", "PROT_READ"), ("O_RDWR | O_APPEND", "PROT_WRITE")] {
        let it = Sandbox::with_log(numbers(1..=50_000));
        let body = format!("mmap(0, 200000, {protection}, MAP_SHARED, fd, 0); close(fd); idle(0);");
        let Some(mapper) = c_program(&it, "", access, &body) else { return };
        let _appender = holder(&it, ">>");
        it.run("rtail --trim -n 2 log")
            .code(1)
            .stderr(contains(format!("process {} has it mapped", mapper.pid())));
        assert!(it.text("log") == numbers(1..=50_000));
    }
}

/// A process that has `log` open without `O_APPEND`, and whose main thread has ended.
fn writer_without_main_thread(it: &Sandbox, as_user: &str) -> Option<Running> {
    let body = "pthread_t other; pthread_create(&other, 0, idle, 0); pthread_exit(0);";
    let writer = c_program(it, as_user, "O_WRONLY", body)?;
    let main_thread = format!("/proc/{}/fd/0", writer.pid());
    assert!(eventually(|| !Path::new(&main_thread).exists()));
    Some(writer)
}

/// On Linux 6.1, for one, only root may list the descriptors of a thread that has ended.
#[test]
fn a_user_sees_their_own_writer_whose_main_thread_has_ended() {
    let it = Sandbox::with_log(numbers(1..=50_000));
    let set_up =
        format!("install $(command -v rtail) . && chown -R 61001 . && {AS_USER} ./rtail -V");
    if !it.has("root and setpriv", &set_up) {
        return;
    }
    let Some(_writer) = writer_without_main_thread(&it, AS_USER) else { return };
    it.run(&format!("{AS_USER} ./rtail --trim -n 2 log >>log"))
        .code(1)
        .stderr(contains("without O_APPEND"));
    assert!(it.text("log") == numbers(1..=50_000));
}

#[test]
fn a_writer_whose_main_thread_has_ended_is_still_seen() {
    let it = Sandbox::with_log(numbers(1..=50_000));
    let Some(_writer) = writer_without_main_thread(&it, "") else { return };
    let _appender = holder(&it, ">>");
    it.run("rtail --trim -n 2 log").code(1).stderr(contains("without O_APPEND"));
}

#[test]
fn its_own_descriptors_count_as_writers() {
    let it = Sandbox::with_log(numbers(1..=50_000));
    if can_collapse(&it) {
        it.output("exec rtail --trim -n 40000 log >>log");
        assert!(matches!(consecutive(&it.text("log")), (8000..=10_001, 50_000)));
        let _appender = holder(&it, ">>");
        it.run("exec rtail --trim -v -n 2 log 1<>log").code(1).stderr(contains("without O_APPEND"));
    }
}

#[test]
fn tmpfs_is_trimmed_when_idle_and_refused_under_an_appender() {
    let Some(it) = Sandbox::inside(Path::new("/dev/shm")) else {
        skip("/dev/shm");
        return;
    };
    it.write("log", numbers(1..=50_000));
    it.output("rtail --trim -n 40000 log");
    let _appender = holder(&it, ">>");
    it.run("rtail --trim -n 2 log")
        .code(1)
        .stderr(contains("its file system cannot remove the front"));
    assert!(it.text("log") == numbers(10_001..=50_000));
}

#[test]
fn a_follower_may_repeat_lines_but_never_skips_one() {
    let it = Sandbox::with_log("");
    if !can_collapse(&it) {
        return;
    }
    let rtail = follow(&it, "", "-f log");
    let mut log = File::options().append(true).open(it.path("log")).unwrap();
    for round in 0..10 {
        let lines = numbers(round * 20_000 + 1..=(round + 1) * 20_000);
        let (early, late) = lines.split_at(lines.len() - 3000);
        log.write_all(early.as_bytes()).unwrap();
        assert!(eventually(|| rtail.stdout().ends_with(&early[early.len() - 20..])));
        rtail.while_stopped(|| {
            log.write_all(late.as_bytes()).unwrap();
            it.output("rtail --trim -n 1000 log");
        });
        assert!(eventually(|| rtail.stdout().ends_with(late)));
    }
    let seen: std::collections::HashSet<_> =
        rtail.stdout().lines().filter_map(|it| it.parse::<u64>().ok()).collect();
    assert!((1..=200_000).all(|number| seen.contains(&number)));
    rtail.says("file truncated");
}
