//! Files that change underfoot, and a system that is not helpful.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Stdio;

use crate::support::{Running, Sandbox, bulk, eventually, numbers};

const EVERY_PATH: [&str; 7] = [
    "-n +1",
    "-n 900000",
    "-r",
    "-g 0",
    "-r -g 1 -A1",
    "-N -n +1",
    r"-n +1 --separator-regex '\n'",
];

/// What rtail prints and its status, if `change` happens while it is held up by its reader.
fn disturbed(it: &Sandbox, flags: &str, change: impl FnOnce()) -> (Vec<u8>, Option<i32>) {
    let mut command = it.shell(&format!("exec rtail {flags} log 2>err"));
    let mut rtail = command.stdout(Stdio::piped()).spawn().unwrap();
    let (mut stdout, mut output) = (rtail.stdout.take().unwrap(), vec![0; 18 << 20]);
    stdout.read_exact(&mut output).unwrap();
    change();
    stdout.read_to_end(&mut output).unwrap();
    (output, rtail.wait().unwrap().code())
}

#[test]
fn a_file_that_shrinks_gives_no_signal_and_no_made_up_bytes() {
    let content = bulk();
    for flags in EVERY_PATH {
        let it = Sandbox::with_log(&content);
        let whole = it.output(&format!("rtail {flags} log"));
        for len in [0, (18 << 20) + 200_001] {
            it.write("log", &content);
            let shrink =
                || File::options().write(true).open(it.path("log")).unwrap().set_len(len).unwrap();
            let (output, status) = disturbed(&it, flags, shrink);
            assert!(whole.as_bytes().starts_with(&output), "{flags} made up bytes");
            let was_told = it.text("err") == "rtail: log: file truncated while it was being read\n";
            assert!(
                if output.len() == whole.len() {
                    status == Some(0)
                } else {
                    was_told && status > Some(0)
                },
                "{flags}"
            );
        }
    }
}

#[test]
fn a_file_that_grows_or_vanishes_gives_what_it_held() {
    let content = bulk();
    for flags in EVERY_PATH {
        let it = Sandbox::with_log(&content);
        let whole = it.output(&format!("rtail {flags} log"));
        let (output, status) =
            disturbed(&it, flags, || drop(it.output("echo 1 more >>log; rm log")));
        assert!(output == whole.as_bytes() && status == Some(0), "{flags}");
    }
}

#[test]
fn truncation_under_a_mapping_is_no_sigbus() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let it = Sandbox::with_log("");
    if !it.can_trace() {
        return;
    }
    let content = bulk();
    for (flags, parent) in [("--count", ""), ("-r", ""), ("--count", "env --block-signal=BUS")] {
        it.write("log", &content);
        // On one core the main thread maps, and is stopped with its first window in place.
        it.output(&format!("taskset -c 0 strace -o trace -e mmap rtail {flags} log >/dev/null"));
        let nth =
            it.text("trace").lines().position(|line| line.contains("MAP_POPULATE")).unwrap() + 1;
        let stopped = format!(
            "{parent} taskset -c 0 strace -D -o stop -e mmap -e inject=mmap:signal=STOP:when={nth}"
        );
        it.write("stop", "");
        let rtail = it.start(&format!("{stopped} rtail {flags} log"));
        assert!(eventually(|| it.text("stop").contains("stopped by SIGSTOP")));
        it.write("log", "");
        rtail.signal(rustix::process::Signal::CONT);
        let output = rtail.finish();
        assert!(it.text("stop").contains("--- SIGBUS"), "the fault was not provoked");
        assert_eq!(output.status.code(), Some(1));
        assert!(
            !output.stdout.contains(&0)
                && String::from_utf8_lossy(&output.stderr).contains("file truncated")
        );
    }
}

#[test]
fn a_non_blocking_stdout_and_stdin_are_waited_for() {
    let it = Sandbox::with_log(bulk());
    for flags in ["-n +1 log", "-r log", "-g 1 log", "-n +1"] {
        let ((input, mut feed), (mut output, sink)) =
            (std::io::pipe().unwrap(), std::io::pipe().unwrap());
        rustix::io::ioctl_fionbio(&input, true).unwrap();
        rustix::io::ioctl_fionbio(&sink, true).unwrap();
        let mut rtail =
            it.shell(&format!("exec rtail {flags}")).stdin(input).stdout(sink).spawn().unwrap();
        let content = it.read("log");
        std::thread::spawn(move || feed.write_all(&content));
        let mut printed = String::new();
        output.read_to_string(&mut printed).unwrap();
        assert!(rtail.wait().unwrap().success());
        assert!(printed == it.output(&format!("rtail {flags} <log")), "{flags}");
    }
}

#[test]
fn interrupted_calls_are_retried_and_refused_shortcuts_done_the_plain_way() {
    let it = Sandbox::with_log(bulk());
    if !it.can_trace() {
        return;
    }
    for fault in [
        "write:error=EINTR:when=1+2",
        "read,pread64:error=EINTR:when=5+2",
        "vmsplice,fadvise64:error=ENOSYS",
        "/^clone:error=EAGAIN",
    ] {
        for command in [
            "rtail -n +2 log",
            "rtail -r log",
            "rtail -g 77 log",
            "rtail --count log",
            "cat log | rtail -n 9",
        ] {
            let faulty = command
                .replace("rtail", &format!("strace -f -o /dev/null -e inject={fault} rtail"));
            it.output(&format!("{command} >expected; {faulty} | cmp - expected && {faulty} >out && cmp out expected"));
        }
    }
}

#[test]
fn a_short_write_is_continued() {
    let it = Sandbox::with_log(numbers(1..=1_000_000));
    // A stop signal cuts short a write that is waiting for room in a pipe.
    it.output("mkfifo fifo");
    let rtail = Running::start(&mut it.shell("exec rtail -g . log >fifo"));
    let (mut fifo, mut output) = (File::open(it.path("fifo")).unwrap(), vec![0; 100]);
    fifo.read_exact(&mut output).unwrap();
    rtail.while_stopped(|| ());
    fifo.read_to_end(&mut output).unwrap();
    assert!(output == it.read("log"));
}

#[test]
fn one_spare_descriptor_is_enough_for_any_number_of_files() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::with_log(numbers(1..=1_000_000));
    assert_eq!(it.output("ulimit -n 4; rtail -q --count log log log"), "1000000\n".repeat(3));
}

#[test]
fn processes_that_share_an_output_file_overwrite_nothing() {
    let it = Sandbox::with_log(numbers(1..=300_000));
    for flags in ["-n 200000", "-n +100001", "-c 1400000", "-r -n 200000", "-g . -n 200000"] {
        let rtails = format!("yes log | head -n 8 | xargs -P4 -n1 rtail {flags}");
        let sibling = "for n in {1..2000}; do echo sibling; done";
        let script = format!("{{ {sibling} & {rtails}; wait; }} >all; wc -lc <all | xargs");
        assert_eq!(it.output(&script), "1602000 11216000\n", "{flags}");
    }
}

#[test]
fn a_closed_stream_is_kept_from_the_inputs_even_without_dev_null() {
    let it = Sandbox::with_log("1\n2\n");
    if it.can_trace() {
        let without_null = "strace -o trace -P /dev/null -e inject=openat:error=ENOENT";
        it.run(&format!("{without_null} sh -c 'exec rtail log - <&-'"))
            .code(1)
            .stdout("==> log <==\n1\n2\n")
            .stderr(predicates::str::contains("cannot fstat"));
        let script =
            "strace -o trace -y -e openat -e inject=openat:error=ENOENT:when=1 -P /dev/null -P /";
        it.output(&format!("{script} sh -c 'exec rtail log 2>&-'; grep -q '= 2</>' trace"));
    }
}
