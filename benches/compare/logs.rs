//! The inputs, generated from a fixed seed the first time that a row names them.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::time::UNIX_EPOCH;

use fastrand::Rng;

use crate::Bench;

const GIB: u64 = 1 << 30;
/// How much `year.log` gets in a day.
const DAY_LEN: u64 = 256 << 10;
/// 2026-03-01T00:00:00Z
pub(crate) const START: i64 = 1_772_323_200;

const COMPONENTS: [&str; 8] = [
    "http.server",
    "db.pool",
    "auth.session",
    "cache.redis",
    "jobs.scheduler",
    "storage.s3",
    "billing.invoice",
    "search.index",
];
pub(crate) const WORDS: [&str; 32] = [
    "request",
    "completed",
    "connection",
    "timeout",
    "user",
    "retrying",
    "the",
    "for",
    "after",
    "Received",
    "block",
    "from",
    "to",
    "GET",
    "/api/v2/orders",
    "POST",
    "/health",
    "committed",
    "transaction",
    "queue",
    "Established",
    "closed",
    "by",
    "peer",
    "cache",
    "miss",
    "worker",
    "started",
    "disk",
    "usage",
    "of",
    "résumé",
];
const KEYS: [&str; 6] = ["status", "bytes", "elapsed_ms", "attempt", "shard", "user_id"];

/// The programs that keep a place in `year.log`, and their state files.
const CURSORS: [(&str, &[&str], &str); 2] = [
    ("rtail", &["-n0", "--cursor", "rtail.pos", "year.log"], "rtail.pos"),
    ("logtail2", &["-o", "logtail.pos", "-f", "year.log"], "logtail.pos"),
];

/// Makes the input called `name`, unless it is there or `name` is no input.
pub(crate) fn ensure(bench: &Bench, name: &str) {
    let (path, unfinished) = (bench.data.join(name), bench.data.join("unfinished"));
    let digit = name.bytes().find(u8::is_ascii_digit).map_or(0, |digit| u64::from(digit - b'0'));
    let packed = |program: &str, flags: &[&str], range: Range<u64>| {
        let Some(program) = bench.program(program) else { return false };
        let mut command = Command::new(program);
        let mut child = command
            .args(flags)
            .stdin(Stdio::piped())
            .stdout(File::create(&unfinished).unwrap())
            .spawn()
            .unwrap();
        log(&mut BufWriter::new(child.stdin.take().unwrap()), range, GIB, 1);
        child.wait().unwrap().success()
    };
    let written = |write: &dyn Fn(&mut dyn Write)| {
        let mut out = BufWriter::with_capacity(1 << 20, File::create(&unfinished).unwrap());
        write(&mut out);
        out.into_inner().unwrap().sync_all().is_ok()
    };
    let is_made = match name {
        _ if name.ends_with(".pos") => return forget_start(bench, name),
        // The first run, whose output is checked, has to find everything new.
        "many.state" => return drop(std::fs::remove_file(path)),
        _ if path.exists() => return,
        "machine" => return ensure(bench, "recent.list"),
        "recent.list" => written(&|list| write_logs_of_a_machine(&bench.data, list)),
        "big.log" => written(&|out| log(out, 0..GIB, GIB, 1)),
        "big.jsonl" => written(&|out| reshaped_log(out, as_json)),
        "no-levels.log" => written(&|out| reshaped_log(out, without_level)),
        "compose.log" => written(&|out| reshaped_log(out, as_composes)),
        "kubelet.log" => {
            written(&|out| reshaped_log(out, |time, text| format!("{time} stdout F {time} {text}")))
        }
        "docker.log" => written(&|out| reshaped_log(out, as_dockers)),
        "some-long-lines.log" => {
            written(&|out| interrupted_log(out, &[&[b'x'; 800_000][..], b"\n"].concat()))
        }
        "long-traces.log" => {
            written(&|out| interrupted_log(out, &b"\tat shop.Pay.step(Pay.java:10)\n".repeat(8000)))
        }
        "huge.log" => written(&|out| log(out, 0..10 * GIB, GIB, 1)),
        "small.log" => written(&|out| log(out, 0..2 << 20, GIB, 1)),
        "short-lines.log" => written(&|out| repeat(out, &b"0\n1\n2\n3\n".repeat(1 << 17), 256)),
        "colons.log" => written(&|out| repeat(out, &line_of(b"1:"), 1 << 14)),
        "brackets.log" => written(&|out| repeat(out, &line_of(b"[("), 1 << 14)),
        "ordinary.log" => written(&|out| log(out, 0..64 << 20, GIB, 1)),
        "long-lines.log" => {
            written(&|out| repeat(out, &[&vec![b'x'; 100_000_000][..], b"\n"].concat(), 10))
        }
        "a1.log" | "a2.log" | "a3.log" | "a4.log" => {
            written(&|out| log(out, 0..GIB / 4, GIB / 4, digit))
        }
        "big.gz" => packed("igzip", &["-3"], 0..GIB),
        "quarter.bz2" => packed("lbzip2", &[], 0..GIB / 4),
        "quarter.xz" => packed("xz", &["-1", "-T2"], 0..GIB / 4),
        "day.log" => written(&|out| log(out, GIB..GIB + (1 << 20), GIB, 1)),
        _ if name.starts_with("day.log.") => {
            packed("igzip", &["-3"], GIB * (7 - digit) / 7..GIB * (8 - digit) / 7)
        }
        "year.log" => {
            write_archives_of_a_year(&path);
            written(&|out| log(out, 365 * DAY_LEN..366 * DAY_LEN, DAY_LEN, 1))
        }
        "many" => return ensure(bench, "many.list"),
        "few" => return write_many_logs(&bench.data, "few", 1000, &mut std::io::sink()),
        "many.list" => written(&|list| write_many_logs(&bench.data, "many", 10_000, list)),
        _ => false,
    };
    if is_made {
        std::fs::rename(unfinished, path).unwrap();
    }
}

/// Writes 1 GiB of the usual lines, each as `reshape` makes it of its time and the rest.
fn reshaped_log(out: &mut dyn Write, reshape: fn(&str, &str) -> String) {
    let (mut start, mut written) = (0, 0);
    while written < GIB {
        let mut lines = Vec::new();
        log(&mut lines, start..start + (1 << 20), GIB, 1);
        start += lines.len() as u64;
        for (time, text) in
            str::from_utf8(&lines).unwrap().lines().filter_map(|it| it.split_once(' '))
        {
            let line = reshape(time, text) + "\n";
            out.write_all(line.as_bytes()).unwrap();
            written += line.len() as u64;
        }
    }
}

/// Writes 256 MiB of the usual lines, with `interruption` after every 3 MiB.
fn interrupted_log(out: &mut dyn Write, interruption: &[u8]) {
    for start in (0..GIB / 4).step_by(3 << 20) {
        log(out, start..start + (3 << 20), GIB, 1);
        out.write_all(interruption).unwrap();
    }
}

fn as_json(time: &str, text: &str) -> String {
    let (level, message) = text.split_once(' ').unwrap();
    format!(r#"{{"time":"{time}","level":"{}","msg":"{message}"}}"#, level.to_lowercase())
}

/// Only its errors say what they are, and those in a sentence.
fn without_level(time: &str, text: &str) -> String {
    let (level, message) = text.split_once(' ').unwrap();
    // As a word, `trace` would name a level.
    let message = message.replace(" trace=", " span=");
    format!("{time} {message}{}", if level == "ERROR" { " has failed" } else { "" })
}

/// Three services take turns at random, and an error has a trace.
fn as_composes(time: &str, text: &str) -> String {
    let service = ["api-1   ", "db-1    ", "worker-1"][text.len() % 3];
    let frames = if text.starts_with("ERROR") { 3 } else { 0 };
    let frame = format!("\n{service}  | \tat shop.Pay.charge(Pay.java:10)");
    format!("{service}  | {time} {text}{}", frame.repeat(frames))
}

fn as_dockers(time: &str, text: &str) -> String {
    format!(r#"{{"log":"{time} {text}\n","stream":"stdout","time":"{time}"}}"#)
}

fn write_archives_of_a_year(live: &Path) {
    for day in 0..365 {
        let archive = File::create(live.with_added_extension(format!("{}.gz", 365 - day))).unwrap();
        let mut encoder = flate2::write::GzEncoder::new(archive, flate2::Compression::fast());
        log(&mut encoder, day * DAY_LEN..(day + 1) * DAY_LEN, DAY_LEN, 1);
        encoder.finish().unwrap();
    }
}

/// Fills `directory` with `count` logs, and writes their names to `list`.
fn write_many_logs(data: &Path, directory: &str, count: u64, list: &mut dyn Write) {
    std::fs::create_dir_all(data.join(directory)).unwrap();
    for number in 0..count {
        let name = format!("{directory}/job-{number}.log");
        log(&mut File::create(data.join(&name)).unwrap(), 0..2000, GIB, number);
        writeln!(list, "{name}").unwrap();
    }
}

/// Fills the directory `machine` with 2,000 logs, and writes the names of the 20 recent ones to `list`.
fn write_logs_of_a_machine(data: &Path, list: &mut dyn Write) {
    const LEN: u64 = 64 << 10;
    for number in 0..2000 {
        let (directory, is_recent) = (format!("machine/{:02}", number / 100), number % 100 == 0);
        std::fs::create_dir_all(data.join(&directory)).unwrap();
        let name = format!("{directory}/job-{number}.log");
        let mut file = File::create(data.join(&name)).unwrap();
        log(&mut file, 0..LEN, LEN, number);
        let days = if is_recent { 1 } else { -30 };
        file.set_modified(UNIX_EPOCH + Duration::from_secs((START + days * 86_400) as u64))
            .unwrap();
        if is_recent {
            writeln!(list, "{name}").unwrap();
        }
    }
}

/// Writes the file again as a logger would, which leaves it in the cache in small pages.
pub(crate) fn rewrite_in_small_appends(path: &Path) {
    let (bytes, copy) = (std::fs::read(path).unwrap(), path.with_file_name("unfinished"));
    let mut out = File::create(&copy).unwrap();
    bytes.chunks(4096).for_each(|chunk| out.write_all(chunk).unwrap());
    out.sync_all().unwrap();
    std::fs::rename(copy, path).unwrap();
}

/// A state file is made anew at its first use, since `year.log` may have another inode by then.
fn forget_start(bench: &Bench, state: &str) {
    let _ = std::fs::remove_file(bench.data.join(format!("{state}.start")));
}

/// Puts back the state files that `command` names, as they were before the last 100 lines.
pub(crate) fn rewind_cursors(bench: &Bench, command: &str) {
    for (program, arguments, state) in CURSORS.iter().filter(|(.., state)| command.contains(state))
    {
        let (state, start) = (bench.data.join(state), bench.data.join(format!("{state}.start")));
        if let Some(program) = bench.program(program).filter(|_| !start.exists()) {
            let mut file =
                File::options().read(true).append(true).open(bench.data.join("year.log")).unwrap();
            let mut last: Vec<_> =
                rtail::BackwardLines::new(&file).unwrap().take(100).map(Result::unwrap).collect();
            last.reverse();
            file.set_len(last[0].offset).unwrap();
            let _ = std::fs::remove_file(&state);
            Command::new(program)
                .args(*arguments)
                .current_dir(&bench.data)
                .stdout(Stdio::null())
                .status()
                .unwrap();
            last.iter().for_each(|line| file.write_all(&line.bytes).unwrap());
            std::fs::copy(&state, &start).unwrap();
        }
        let _ = std::fs::copy(start, state);
    }
}

/// A line of 4 KiB that could be the start of a header all along, and tells of an error at its end.
fn line_of(pair: &[u8; 2]) -> Vec<u8> {
    [&pair.repeat(2044)[..], b" failed\n"].concat()
}

fn repeat(out: &mut dyn Write, bytes: &[u8], times: usize) {
    (0..times).for_each(|_| out.write_all(bytes).unwrap());
}

/// The bytes in `range` of a log that has `day_len` a day. Lines average 140 bytes, very unevenly, and 0.9% of them say ERROR.
fn log(out: &mut dyn Write, range: Range<u64>, day_len: u64, seed: u64) {
    let (mut rng, mut written, mut line) =
        (Rng::with_seed(seed + range.start), range.start, Vec::new());
    while written < range.end {
        let millis = (written * 86_400_000 / day_len) as i64;
        let time = jiff::Timestamp::from_millisecond(START * 1000 + millis).unwrap();
        let level = match rng.u32(..1000) {
            _ if written == 0 => "BOOTSTRAP",
            0..9 => "ERROR",
            9..60 => "WARN",
            60..300 => "DEBUG",
            _ => "INFO",
        };
        line.clear();
        write!(line, "{time:.3} {level} [{}]", COMPONENTS[rng.usize(..COMPONENTS.len())]).unwrap();
        // Log-normal, from the sum of a few uniform numbers.
        let spread: f64 = (0..4).map(|_| rng.f64() - 0.5).sum();
        let len = line.len() + (59.0 * (spread * 1.6).exp()) as usize;
        while line.len() < len {
            match rng.u8(..20) {
                0 => write!(line, " trace={:012x}", rng.u64(..1 << 48)),
                1..4 => write!(line, " {}={}", KEYS[rng.usize(..KEYS.len())], rng.u32(..2000)),
                _ => write!(line, " {}", WORDS[rng.usize(..WORDS.len())]),
            }
            .unwrap();
        }
        line.push(b'\n');
        out.write_all(&line).unwrap();
        written += line.len() as u64;
    }
}
