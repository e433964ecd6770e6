//! Following, beside GNU tail: delay, idleness, many files, and rotation by logrotate.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Lines, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use crate::{Bench, percentile};

/// Each round has new processes, since where one lies in memory shifts all of its delays.
const ROUNDS: usize = 20;
const WRITES_PER_ROUND: usize = 10_000;
const LINE_LEN: usize = 100;
const IDLE: Duration = Duration::from_secs(5);
const ROTATIONS: u64 = 200;

/// A program following files of its own, each of which starts with a few KiB.
struct Follower {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
    paths: Vec<PathBuf>,
    directory: tempfile::TempDir,
}

impl Follower {
    fn start(program: &Path, files: usize) -> Self {
        let mut follower = Self::spawn(program, "-qFn1", files);
        assert_eq!(follower.lines.by_ref().take(files).count(), files);
        follower
    }

    fn spawn(program: &Path, flags: &str, files: usize) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let paths: Vec<_> = (0..files).map(|n| directory.path().join(format!("{n}.log"))).collect();
        for (index, path) in paths.iter().enumerate() {
            fs::write(path, line().replace('x', "y").repeat(40 + index % 40)).unwrap();
        }
        let mut command = Command::new(program);
        command.args(flags.split(' ')).args(&paths).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        sleep(Duration::from_millis(300));
        Self { child, lines, paths, directory }
    }

    /// Microseconds from appending a line to a file to reading it from the follower.
    fn delay(&mut self, file: usize) -> f64 {
        let (mut log, line) = (append_to(&self.paths[file]), line());
        sleep(Duration::from_micros(200));
        let began = Instant::now();
        log.write_all(line.as_bytes()).unwrap();
        let printed = self.lines.next().unwrap().unwrap();
        let delay = began.elapsed();
        assert_eq!(printed, line.trim_end());
        delay.as_secs_f64() * 1e6
    }

    fn times_woken(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let switches =
            status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
        switches.unwrap().trim().parse().unwrap()
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn line() -> String {
    "x".repeat(LINE_LEN - 1) + "\n"
}

fn append_to(path: &Path) -> File {
    File::options().append(true).open(path).unwrap()
}

pub(crate) fn run(bench: &Bench) {
    let programs = [bench.rtail.clone(), bench.program("tail").unwrap()];
    println!("| `-F` | rtail | GNU tail | ratio |\n|---|--:|--:|--:|");
    for (files, label) in [(1, "1 file"), (1000, "1,000 files")] {
        let mut delays = delays(&programs, files);
        for (share, name) in [(0.5, "median"), (0.99, "p99")] {
            let [ours, theirs] = delays.each_mut().map(|delays| percentile(delays, share));
            let ratio = ours / theirs;
            println!("| {label}: {name} delay, µs | {ours:.1} | {theirs:.1} | {ratio:.2} |");
        }
        let [ours, theirs] = idle_wake_ups(&programs, files);
        println!("| {label}: wake-ups in {} idle seconds | {ours} | {theirs} | |", IDLE.as_secs());
    }
    let added = delay_added_by_new(&bench.rtail);
    println!("| median delay that `--new` adds, µs (goal: 50) | {added:.1} | | |");
    for count in [500, 5000] {
        let cost = cost_of_new_logs(&bench.rtail, count);
        println!(
            "| {count} logs appear in a directory: processor time for each, µs | {cost:.0} | | |"
        );
    }
    match bench.program("logrotate") {
        Some(logrotate) => {
            let [ours, theirs] = programs.each_ref().map(|program| rotate(program, &logrotate));
            println!("| {ROTATIONS} rotations by logrotate (`create`) | {ours} | {theirs} | |");
        }
        None => println!("| logrotate is not installed: run benches/install-peers | | | |"),
    }
}

/// The microseconds of processor time that each of `count` logs takes, which appear one by one.
fn cost_of_new_logs(rtail: &Path, count: u32) -> f64 {
    let directory = tempfile::tempdir().unwrap();
    let mut command = Command::new(rtail);
    command.args(["-F", "-n", "+1", "-L", "error"]).arg(directory.path()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let reader = thread::spawn(move || lines.take(count as usize).count());
    for number in 0..count {
        fs::write(directory.path().join(format!("job-{number}.log")), "ERROR dry\nINFO up\n")
            .unwrap();
        sleep(Duration::from_millis(2));
    }
    reader.join().unwrap();
    let schedule = fs::read_to_string(format!("/proc/{}/schedstat", child.id())).unwrap();
    let _ = child.kill();
    child.wait().unwrap();
    let nanos: f64 = schedule.split(' ').next().unwrap().parse().unwrap();
    nanos / 1000.0 / f64::from(count)
}

/// The programs take turns in random order, so that the machine's moods fall on both alike.
fn delays(programs: &[PathBuf; 2], files: usize) -> [Vec<f64>; 2] {
    let (mut delays, mut random) = ([Vec::new(), Vec::new()], fastrand::Rng::with_seed(1));
    for round in 0..ROUNDS {
        let mut order = [round % 2, 1 - round % 2];
        let mut followers = order.map(|which| (which, Follower::start(&programs[which], files)));
        for _ in 0..WRITES_PER_ROUND {
            let file = random.usize(..files);
            random.shuffle(&mut order);
            for (which, follower) in followers.get_disjoint_mut(order).unwrap() {
                delays[*which].push(follower.delay(file));
            }
        }
    }
    delays
}

/// Each line that is written is of a kind that the file did not have at the start.
fn delay_added_by_new(rtail: &Path) -> f64 {
    let mut followers = ["-F --new", "-Fn0"].map(|flags| Follower::spawn(rtail, flags, 1));
    let mut delays = [Vec::new(), Vec::new()];
    for _ in 0..WRITES_PER_ROUND {
        for (follower, delays) in followers.iter_mut().zip(&mut delays) {
            delays.push(follower.delay(0));
        }
    }
    let [with, without] = delays.each_mut().map(|delays| percentile(delays, 0.5));
    with - without
}

fn idle_wake_ups(programs: &[PathBuf; 2], files: usize) -> [u64; 2] {
    let mut followers = programs.each_ref().map(|program| Follower::start(program, files));
    followers.iter_mut().for_each(|follower| _ = follower.delay(0));
    sleep(Duration::from_millis(100));
    let before = followers.each_ref().map(Follower::times_woken);
    sleep(IDLE);
    [0, 1].map(|which| followers[which].times_woken() - before[which])
}

/// The writer behaves as a daemon does: it keeps its descriptor until it is told to reopen.
fn rotate(program: &Path, logrotate: &Path) -> String {
    let mut follower = Follower::start(program, 1);
    let (log, directory) = (follower.paths[0].clone(), follower.directory.path().to_owned());
    fs::write(directory.join("conf"), format!("{} {{\nrotate 5\ncreate\n}}\n", log.display()))
        .unwrap();
    let rotations = AtomicU64::new(0);
    let (written, seen) = thread::scope(|scope| {
        let writer = scope.spawn(|| {
            let (mut file, mut opened_after, mut number) = (append_to(&log), 0, 0_usize);
            while opened_after < ROTATIONS {
                file.write_all(format!("{number}\n").as_bytes()).unwrap();
                number += 1;
                sleep(Duration::from_micros(50));
                let now = rotations.load(Ordering::SeqCst);
                if let Some(new) = (now > opened_after)
                    .then(|| File::options().append(true).open(&log).ok())
                    .flatten()
                {
                    (file, opened_after) = (new, now);
                }
            }
            file.write_all(b"end\n").unwrap();
            number
        });
        scope.spawn(|| {
            for _ in 0..ROTATIONS {
                let mut command = Command::new(logrotate);
                command.args(["--force", "--state", "state", "conf"]).current_dir(&directory);
                assert!(command.status().unwrap().success());
                rotations.fetch_add(1, Ordering::SeqCst);
            }
        });
        let seen: Vec<_> =
            follower.lines.by_ref().map_while(|line| line.ok()?.parse::<usize>().ok()).collect();
        (writer.join().unwrap(), seen)
    });
    let distinct = seen.iter().collect::<BTreeSet<_>>().len();
    format!("{} of {written} lines lost, {} repeated", written - distinct, seen.len() - distinct)
}
