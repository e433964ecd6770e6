//! Times rtail beside its peers, after checking that they print the same bytes.
//!
//! `cargo bench` runs the first six parts; `cargo bench -- PART [FILTER]` runs one of `speed`,
//! `time`, `levels`, `formats`, `logs`, `follow`, `cliffs` and `scale`, or only its rows whose command
//! contains FILTER. `formats` takes a directory of real logs in place of a filter.

mod follow;
mod formats;
mod logs;
mod race;
mod rows;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The programs and inputs that the rows name.
struct Bench {
    /// Where the inputs are kept from run to run.
    data: PathBuf,
    peers: PathBuf,
    rtail: PathBuf,
    /// The inputs that have been written in small appends, and not dropped from the cache since.
    appended: RefCell<BTreeSet<PathBuf>>,
    filter: String,
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, without the flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return;
    }
    let mut words = arguments.into_iter().filter(|argument| argument != "--bench");
    let part = words.next();
    let bench = Bench::prepare(words.next().unwrap_or_default());
    for part in part
        .as_deref()
        .map_or(vec!["speed", "time", "levels", "formats", "logs", "follow"], |part| vec![part])
    {
        println!("\n## {part}\n");
        match part {
            "speed" => bench.race_all(rows::SPEED),
            "time" => bench.race_all(rows::TIME),
            "levels" => bench.race_all(rows::LEVELS),
            "formats" => formats::run(&bench, &bench.filter),
            "logs" => bench.race_all(rows::LOGS),
            "cliffs" => bench.race_all(rows::CLIFFS),
            "scale" => bench.race_all(rows::SCALE),
            "follow" => follow::run(&bench),
            _ => panic!("there is no part called {part}"),
        }
    }
}

impl Bench {
    fn prepare(filter: String) -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let data = Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench");
        std::fs::create_dir_all(&data).unwrap();
        let mut install = Command::new(env!("CARGO"));
        install
            .args(["install", "--quiet", "--locked", "--force", "--path"])
            .arg(root)
            .arg("--root")
            .arg(&data);
        assert!(install.stderr(Stdio::null()).status().unwrap().success(), "cargo install failed");
        Self {
            rtail: data.join("bin/rtail"),
            data,
            peers: root.join("target/peers/bin"),
            appended: RefCell::default(),
            filter,
        }
    }

    /// The program that a word in a row stands for, if it is installed.
    fn program(&self, word: &str) -> Option<PathBuf> {
        let path = match word {
            "rtail" => self.rtail.clone(),
            "uu-tail" => self.peers.join("tail"),
            "uu-head" => self.peers.join("head"),
            "tac-crate" => self.peers.join("tac"),
            "rg" => self.peers.join("rg"),
            _ => {
                let search = std::env::var("PATH").ok()? + ":/usr/sbin";
                std::env::split_paths(&search).map(|it| it.join(word)).find(|it| it.is_file())?
            }
        };
        path.is_file().then_some(path)
    }
}

fn percentile(samples: &mut [f64], share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share).round() as usize]
}
