//! The programs that people rotate with, at work while rtail reads.

use rustix::process::Signal;

use crate::follow::follow;
use crate::support::{Running, Sandbox, eventually};

const WRITERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/rotation/writers");
const JARS: [&str; 5] = ["logback-classic", "logback-core", "slf4j-api", "log4j-api", "log4j-core"];
const BATCH_LEN: u64 = 500;
/// The writer is kept busy until it has rotated this often.
const ROTATIONS: usize = 3;

fn line(number: u64) -> String {
    let time = jiff::Timestamp::from_second(1_772_323_200 + number as i64).unwrap();
    format!("{time} line {number} of the numbered lines\n")
}

/// Has `writer` log numbered lines, and reads them by `-R`, by a cursor's runs, and by a follower.
fn assert_nothing_is_lost(it: &Sandbox, writer: &str, operands: &str, between: impl Fn()) {
    let mut writer = Running::with_input(&mut it.shell(writer));
    let run = |flags: &str| {
        let done = it.run(&format!("rtail {flags} {operands}"));
        String::from_utf8(done.get_output().stdout.clone()).unwrap()
    };
    // `find` complains if a file is renamed while it looks.
    let file_count =
        || it.output("find . -type f -size +0 2>/dev/null | grep -c -e app -e @ || true");
    let mut written = line(0);
    writer.send(&written);
    assert!(eventually(|| run("-n +1") == written), "{}", writer.stderr());

    let following = format!("-F --cursor follower.pos {operands}");
    let (mut by_runs, mut followed) = (String::new(), String::new());
    let mut follower = follow(it, "", &following);
    let mut batch = 0;
    while batch < 24 || file_count().trim().parse::<usize>().unwrap() <= ROTATIONS {
        let lines: String = (1..=BATCH_LEN).map(|n| line(batch * BATCH_LEN + n)).collect();
        writer.send(&lines);
        written += &lines;
        between();
        if batch % 2 == 0 {
            by_runs += &run("--cursor runs.pos");
        }
        if batch % 5 == 2 {
            follower.signal(Signal::TERM);
            followed += &String::from_utf8(follower.finish().stdout).unwrap();
            follower = follow(it, "", &following);
        }
        batch += 1;
    }
    writer.end_input();
    assert!(writer.finish().status.success());

    assert!(it.output(&format!("rtail -n +1 {operands}")) == written);
    assert_same_lines(&(by_runs + &run("--cursor runs.pos")), &written, "the runs");
    eventually(|| followed.len() + follower.stdout().len() >= written.len());
    follower.signal(Signal::TERM);
    followed += &String::from_utf8(follower.finish().stdout).unwrap();
    assert_same_lines(&(followed + &run("--cursor follower.pos")), &written, "the follower");
}

/// A file that was being packed comes late, so the order is left aside.
#[track_caller]
fn assert_same_lines(output: &str, written: &str, reader: &str) {
    let mut lines: Vec<_> = output.lines().collect();
    lines.sort_unstable();
    let difference = lines.iter().zip(written.lines()).find(|(got, right)| *got != right);
    assert_eq!((difference, output.len()), (None, written.len()), "{reader}");
}

#[test]
fn logrotate_with_olddir() {
    let it = Sandbox::new();
    if it.has_program("logrotate") {
        // The writer opens the log for each line, so it needs no signal.
        let writer = r#"while read -r line; do echo "$line" >>app.log; done"#;
        let rotate = || it.logrotate("nocreate,olddir old,createolddir,compress,delaycompress");
        assert_nothing_is_lost(&it, writer, "--rotated='old/{}.*' app.log", rotate);
    }
}

#[test]
fn svlogd() {
    let it = Sandbox::new();
    if it.has_program("svlogd") {
        it.write("config", "s20000\nn0\n");
        assert_nothing_is_lost(&it, "svlogd .", "-R current", || {});
    }
}

#[test]
fn rotatelogs() {
    let it = Sandbox::new();
    if it.has_program("rotatelogs") {
        assert_nothing_is_lost(&it, "rotatelogs app-%Y-%m-%d_%H-%M-%S.log 1", "-R app.log", || {});
    }
}

#[test]
fn the_handlers_of_python() {
    for trigger in ["size", "time"] {
        let it = Sandbox::new();
        if it.has_program("python3") {
            let writer = format!("python3 '{WRITERS}/handlers.py' {trigger}");
            assert_nothing_is_lost(&it, &writer, "-R app.log", || {});
        }
    }
}

fn assert_java_loses_nothing(library: &str, property: &str) {
    let (it, jars) = (Sandbox::new(), JARS.map(|jar| format!("/usr/share/java/{jar}.jar")));
    if it.has("a JDK, logback and log4j2", &format!("command -v javac && ls {}", jars.join(" "))) {
        let path = jars.join(":");
        it.run(&format!(
            "javac -proc:none -Xlint:all,-path -Werror -cp {path} -d . '{WRITERS}/Numbers.java'"
        ))
        .success();
        let writer =
            format!("java -cp .:{path} '-D{property}={WRITERS}/{library}.xml' Numbers {library}");
        assert_nothing_is_lost(&it, &writer, "-R app.log", || {});
    }
}

#[test]
fn logback() {
    assert_java_loses_nothing("logback", "logback.configurationFile");
}

#[test]
fn log4j2() {
    assert_java_loses_nothing("log4j2", "log4j.configurationFile");
}
