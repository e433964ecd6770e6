//! Running the commands of a row in turn, and printing it as a line of a Markdown table.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use rustix::fs::{Advice, fadvise};

use crate::rows::{Kind, Row};
use crate::{Bench, logs, percentile};

/// A row gets at least the first number of rounds, and up to the second while its time lasts.
const ROUNDS: (usize, usize) = (3, 1000);
const SECONDS_PER_ROW: f64 = 3.0;

/// Words that stand for a program wherever they are in a command.
const OWN_PROGRAMS: [&str; 5] = ["rtail", "uu-tail", "uu-head", "tac-crate", "rg"];

enum Purpose<'a> {
    Time,
    Compare(&'a mut dyn Write),
    /// rtail runs under GNU `time`, which writes its peak memory to this file.
    Weigh(&'a Path),
}

impl Bench {
    pub(crate) fn race_all(&self, rows: &[Row]) {
        print_heading();
        for row in rows.iter().filter(|row| row.rtail.contains(&self.filter)) {
            self.race(row);
        }
    }

    /// Prints the row, and returns its ratio if a peer is installed.
    pub(crate) fn race(&self, row: &Row) -> Option<f64> {
        let mut commands = vec![row.rtail];
        commands.extend(row.peers);
        commands.iter().flat_map(|it| words(it)).for_each(|word| logs::ensure(self, word));
        self.inputs(&commands.join(" ")).iter().for_each(|input| self.cache(input, row.kind));
        let mut outputs = Vec::new();
        commands.retain(|command| {
            let mut output = flate2::CrcWriter::new(io::sink());
            let is_installed = self.run(command, Purpose::Compare(&mut output)).is_some();
            outputs.extend(is_installed.then(|| (output.crc().amount(), output.crc().sum())));
            is_installed
        });
        if commands.len() < 2 || commands[0] != row.rtail {
            println!("| {} | | | not installed: run benches/install-peers | | |", cell(row.rtail));
            return None;
        }
        // The first peer is the reference. Another that disagrees with it is timed, and marked.
        let agrees = |peer: usize| row.kind == Kind::Yardstick || outputs[peer] == outputs[0];
        assert!(agrees(1), "the outputs differ: {commands:?}");
        // A real log may have no error.
        assert!(outputs[0].0 > 0 || row.rtail.contains("/real-"), "{} prints nothing", row.rtail);

        let medians = self.medians(&commands, row.kind == Kind::Cold);
        let ratio = medians[0] / medians[1..].iter().copied().fold(f64::MAX, f64::min);
        let peer = |index: usize| {
            let mark = if agrees(index) { "" } else { " (wrong output)" };
            format!("{} {}{mark}", cell(commands[index]), figure(medians[index]))
        };
        let peers: Vec<_> = (1..commands.len()).map(peer).collect();
        let goal = row.goal.map_or(String::new(), |goal| {
            format!("{goal}{}", if ratio > 1.1 * goal { ", missed" } else { "" })
        });
        println!(
            "| {}{} | {} | {} | {} | {ratio:.*} | {goal} |",
            cell(row.rtail),
            match row.kind {
                Kind::Cold => ", cold",
                Kind::FromDisk => ", read from disk",
                _ => "",
            },
            figure(medians[0]),
            self.peak_mib(row.rtail).map_or(String::new(), |mib| format!("{mib:.0}")),
            peers.join("<br>"),
            if ratio < 0.01 {
                4
            } else if ratio < 0.1 {
                3
            } else {
                2
            },
        );
        Some(ratio)
    }

    fn inputs(&self, command: &str) -> BTreeSet<PathBuf> {
        let names =
            words(command).filter(|word| !word.starts_with(['/', '>']) && !word.ends_with(".pos"));
        names.map(|name| self.data.join(name)).filter(|path| path.is_file()).collect()
    }

    /// The size of the cache's pages depends on how a file got there, and the cost of mapping it on that.
    fn cache(&self, input: &PathBuf, kind: Kind) {
        let is_huge = input.metadata().unwrap().len() > 2 << 30;
        if matches!(kind, Kind::FromDisk | Kind::Cold) || is_huge {
            self.appended.borrow_mut().remove(input);
            evict(input);
            io::copy(&mut File::open(input).unwrap(), &mut io::sink()).unwrap();
        } else if self.appended.borrow_mut().insert(input.clone()) {
            logs::rewrite_in_small_appends(input);
        }
    }

    fn medians(&self, commands: &[&str], cold: bool) -> Vec<f64> {
        let (began, mut times) = (Instant::now(), vec![Vec::new(); commands.len()]);
        for round in 0..ROUNDS.1 {
            if round >= ROUNDS.0 && began.elapsed().as_secs_f64() > SECONDS_PER_ROW {
                break;
            }
            for (command, times) in commands.iter().zip(&mut times) {
                if cold {
                    self.inputs(command).iter().for_each(evict);
                }
                times.extend(self.run(command, Purpose::Time));
            }
        }
        times.iter_mut().map(|times| percentile(times, 0.5)).collect()
    }

    fn peak_mib(&self, command: &str) -> Option<f64> {
        let report = self.data.join("peak");
        self.run(command, Purpose::Weigh(&report))?;
        Some(std::fs::read_to_string(report).ok()?.trim().parse::<f64>().ok()? / 1024.0)
    }

    /// Returns its wall time in milliseconds, or `None` if a program is not installed.
    fn run(&self, pipeline: &str, mut purpose: Purpose<'_>) -> Option<f64> {
        if let Some((first, rest)) = pipeline.split_once(" ; ") {
            return Some(self.run(first, purpose)? + self.run(rest, Purpose::Time)?);
        }
        // Each run of a cursor must find the same new lines.
        logs::rewind_cursors(self, pipeline);
        let stages: Option<Vec<_>> =
            pipeline.split(" | ").map(|it| self.stage(it, &purpose)).collect();
        let mut stages = stages?;
        // Other output is read from a pipe, since grep stops early if it sees /dev/null.
        let is_discarded = pipeline.ends_with("| cat") || pipeline.ends_with(">/dev/null");
        if is_discarded && !matches!(purpose, Purpose::Compare(_)) {
            stages.last_mut()?.stdout(Stdio::null());
        }
        let (began, mut children) = (Instant::now(), Vec::<Child>::new());
        for mut stage in stages {
            if let Some(pipe) = children.last_mut().and_then(|child| child.stdout.take()) {
                stage.stdin(pipe);
            }
            children.push(stage.spawn().unwrap());
        }
        if let Some(mut output) = children.last_mut()?.stdout.take() {
            let mut output = io::BufReader::with_capacity(128 << 10, &mut output);
            match &mut purpose {
                Purpose::Compare(copy) => io::copy(&mut output, copy).unwrap(),
                _ => io::copy(&mut output, &mut io::sink()).unwrap(),
            };
        }
        children.iter_mut().for_each(|child| _ = child.wait().unwrap());
        Some(began.elapsed().as_secs_f64() * 1000.0)
    }

    fn stage(&self, text: &str, purpose: &Purpose<'_>) -> Option<Command> {
        let (mut arguments, mut input) = (Vec::new(), None);
        for (index, word) in text.split(' ').enumerate().filter(|(_, word)| *word != ">/dev/null") {
            if let (Purpose::Weigh(report), "rtail") = (purpose, word) {
                arguments.extend([
                    self.program("time")?,
                    "-qf%M".into(),
                    "-o".into(),
                    report.into(),
                ]);
            }
            match word.strip_prefix('<') {
                Some(name) => input = File::open(self.data.join(name)).ok(),
                None if index == 0 || OWN_PROGRAMS.contains(&word) => {
                    arguments.push(self.program(word)?)
                }
                None => arguments.push(word.into()),
            }
        }
        let mut command = Command::new(&arguments[0]);
        command.args(&arguments[1..]).current_dir(&self.data).stdout(Stdio::piped());
        // These would give the same note in every round, about too many kinds or about guessing.
        if text.contains("--summary") || text.contains("-L ") {
            command.stderr(Stdio::null());
        }
        command.stdin(input.map_or(Stdio::null(), Stdio::from));
        // Cargo's search path would slow the start of every dynamically linked program.
        command.env_remove("LD_LIBRARY_PATH");
        if text.starts_with("sort") {
            command.env("LC_ALL", "C");
        }
        Some(command)
    }
}

pub(crate) fn print_heading() {
    println!("| rtail | ms | MiB | peers, ms | ratio | goal |\n|---|--:|--:|---|--:|--:|");
}

/// The words of a command, less what marks one as a redirection or an operand of `dd`.
fn words(command: &str) -> impl Iterator<Item = &str> {
    command.split(' ').map(|word| word.trim_start_matches('<').trim_start_matches("if="))
}

fn evict(input: &PathBuf) {
    fadvise(File::open(input).unwrap(), 0, None, Advice::DontNeed).unwrap();
}

fn cell(command: &str) -> String {
    format!("`{}`", command.replace('|', r"\|"))
}

fn figure(ms: f64) -> String {
    format!("{ms:.*}", if ms < 10.0 { 2 } else { 0 })
}
