//! Levels and summaries over many formats of log, since one format says little about the next.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use fastrand::Rng;
use jiff::Timestamp;

use crate::Bench;
use crate::logs::{START, WORDS};
use crate::race::print_heading;
use crate::rows::{Kind, Row};

const LEN: usize = 64 << 20;

/// Makes a line of a random number, a time and a message.
type Shape = fn(u32, Timestamp, &str) -> String;

/// Each generated format, with the seconds that pass from one of its lines to the next.
const SHAPES: [(&str, i64, Shape); 7] = [
    ("usual", 1, |_, time, message| format!("{time:.3} INFO [http.server] {message}")),
    ("no-level", 1, |_, time, message| format!("{time:.3} {message}")),
    ("no-header", 1, |number, _, message| format!("Progress ({}): {message}", number % 5)),
    ("new-minute", 45, |_, time, message| {
        format!("[{}] [notice] {message}", time.strftime("%a %b %d %T %Y"))
    }),
    ("new-pid", 1, |pid, time, message| {
        format!("{} {pid} INFO dfs.DataNode: {message}", time.strftime("%y%m%d %H%M%S"))
    }),
    ("long-prefix", 1, |pid, time, message| {
        let time = time.strftime("%F %T%.3f");
        format!("volume-api.log.1.2026-03-01_00:00:00 {time} {pid} INFO volume.api [-] {message}")
    }),
    ("syslog", 20, |pid, time, message| {
        let program = ["sshd(pam_unix)", "ftpd", "su(pam_unix)", "CRON"][pid as usize % 4];
        format!("{} web1 {program}[{pid}]: {message}", time.strftime("%b %e %T"))
    }),
];

/// Each job, with its peer and the goals for its geometric mean and its worst ratio.
const JOBS: [(&str, &str, f64, f64); 2] = [
    (
        "rtail -L error LOG",
        "rg --no-unicode -iw error|fatal|failed|failure|exception|panic LOG",
        1.5,
        5.0,
    ),
    ("rtail --summary LOG", "tr -d 0-9 <LOG | sort | uniq -c", 0.5, 1.0),
];

/// Races on the generated formats, and on each file in the directory `real_logs`, if one is named.
pub(crate) fn run(bench: &Bench, real_logs: &str) {
    fs::create_dir_all(bench.data.join("formats")).unwrap();
    let mut logs = Vec::new();
    for (name, step, shape) in SHAPES {
        let name = format!("formats/{name}.log");
        generate(&bench.data.join(&name), step, shape);
        logs.push(name);
    }
    if !real_logs.is_empty() {
        for entry in fs::read_dir(real_logs).unwrap() {
            let sample = entry.unwrap().path();
            let name = sample.file_name().unwrap().to_string_lossy().replace(' ', "-");
            let name = format!("formats/real-{name}");
            repeat(&sample, &bench.data.join(&name));
            logs.push(name);
        }
    }

    for (rtail, peer, mean_goal, worst_goal) in JOBS {
        print_heading();
        let mut ratios = Vec::new();
        for log in &logs {
            let (rtail, peer) = (rtail.replace("LOG", log), peer.replace("LOG", log));
            let row = Row {
                rtail: &rtail,
                peers: &[&peer],
                goal: Some(worst_goal),
                kind: Kind::Yardstick,
            };
            ratios.extend(bench.race(&row));
        }
        let mean_logarithm = ratios.iter().map(|it| it.ln()).sum::<f64>() / ratios.len() as f64;
        let worst = ratios.iter().copied().fold(0.0, f64::max);
        println!(
            "\nGeometric mean {:.2} (goal {mean_goal}), worst {worst:.2} (goal {worst_goal})\n",
            mean_logarithm.exp()
        );
    }
}

/// Writes lines of 200 kinds that differ in their numbers. Two of those kinds tell of a failure.
fn generate(path: &Path, step: i64, shape: Shape) {
    let mut out = BufWriter::new(File::create(path).unwrap());
    let mut rng = Rng::with_seed(1);
    let mut second = START;
    let mut written = 0;
    while written < LEN {
        let kind = rng.u64(..200);
        let mut words = Rng::with_seed(kind);
        let mut message = String::new();
        for _ in 0..words.usize(3..10) {
            message += WORDS[words.usize(..WORDS.len())];
            message += " ";
        }
        message += &format!("in {} ms", rng.u32(..5000));
        let time = Timestamp::from_second(second).unwrap();
        let mut line = shape(rng.u32(100..40_000), time, &message);
        if kind < 2 {
            line = line.replace("INFO", "ERROR").replace("notice", "error") + " and failed";
        }
        writeln!(out, "{line}").unwrap();
        written += line.len() + 1;
        second += step;
    }
    out.flush().unwrap();
}

fn repeat(sample: &Path, path: &Path) {
    let mut text = fs::read(sample).unwrap();
    if !text.ends_with(b"\n") {
        text.push(b'\n');
    }
    fs::write(path, text.repeat(LEN.div_ceil(text.len()))).unwrap();
}
