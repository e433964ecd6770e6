//! Under any history of a log, the outputs of a cursor's runs add up to it.

use std::fs;
use std::io::Write;

use super::with_app_log;
use crate::support::Sandbox;

struct History {
    it: Sandbox,
    rng: fastrand::Rng,
    banner: String,
    keeps_mtimes: bool,
    /// The lines that have been written, and how many of them have been printed.
    written: u64,
    printed: u64,
    /// How many are in the current file.
    in_current: u64,
    /// A killed run may have printed some that the state does not know of.
    saved: u64,
    predecessors: Vec<&'static str>,
}

impl History {
    fn append(&mut self) {
        let count = self.rng.u64(..40);
        let text: String = (self.written..self.written + count)
            .map(|n| format!("line {n} {}\n", "x".repeat(n as usize % 70)))
            .collect();
        self.it.append("app.log", text);
        (self.written, self.in_current) = (self.written + count, self.in_current + count);
    }

    fn rotate(&mut self) {
        for (index, suffix) in self.predecessors.iter().enumerate().rev() {
            self.it.rename(
                &format!("app.log.{}{suffix}", index + 1),
                &format!("app.log.{}{suffix}", index + 2),
            );
        }
        match self.rng.bool() {
            true => self.it.rename("app.log", "app.log.1"),
            false => self.it.write("app.log.1", self.it.read("app.log")),
        }
        self.it.write("app.log", &self.banner);
        self.predecessors.insert(0, "");
        self.in_current = 0;
    }

    fn compress(&mut self) {
        let Some(index) = self.predecessors.iter().rposition(|suffix| suffix.is_empty()) else {
            return;
        };
        let name = format!("app.log.{}", index + 1);
        let archive = fs::File::create(self.it.path(format!("{name}.gz"))).unwrap();
        let mut encoder = flate2::write::GzEncoder::new(archive, flate2::Compression::fast());
        encoder.write_all(&self.it.read(&name)).unwrap();
        // gzip and logrotate keep the mtime, and a script may not.
        let (archive, modified) = (
            encoder.finish().unwrap(),
            self.it.path(&name).metadata().unwrap().modified().unwrap(),
        );
        if self.keeps_mtimes {
            archive.set_modified(modified).unwrap();
        }
        fs::remove_file(self.it.path(name)).unwrap();
        self.predecessors[index] = ".gz";
    }

    /// It keeps what is unread, and at least one line that is not.
    fn trim(&mut self) {
        let kept = self.written - self.saved + self.rng.u64(1..30);
        if kept < self.in_current {
            self.it.output(&format!("rtail --trim --force -n {kept} app.log"));
            self.in_current = kept;
        }
    }

    fn run(&mut self, flags: &str, kill_at: Option<&str>) {
        let killer = kill_at.map_or(String::new(), |call| {
            format!("strace -o /dev/null -e inject={call}:signal=KILL")
        });
        let output = self
            .it
            .shell(&format!("exec {killer} rtail --cursor pos --exclude '^#' {flags} app.log"))
            .output()
            .unwrap();
        // A file that has only its banner is the start of the live one.
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(messages.lines().all(|it| it.contains("left out, as a copy")), "{messages}");
        let mut expected = self.saved;
        for line in String::from_utf8(output.stdout).unwrap().lines() {
            assert_eq!(line.split(' ').nth(1), Some(expected.to_string().as_str()));
            expected += 1;
        }
        self.printed = self.printed.max(expected);
        if output.status.code().is_some() {
            self.saved = expected;
            assert!(!flags.is_empty() || expected == self.written);
        }
    }
}

#[test]
fn the_outputs_add_up_to_the_log_with_nothing_skipped_and_repeats_only_after_a_kill() {
    let can_kill = Sandbox::new().can_trace();
    let seeds = std::env::var("PROPTEST_CASES").map_or(12, |cases| cases.parse().unwrap());
    for seed in 0..seeds {
        let banner = "# the same in every file\n".repeat([0, 1, 60][seed as usize % 3]);
        let (it, rng) = (with_app_log(&banner), fastrand::Rng::with_seed(seed));
        let mut history = History {
            it,
            rng,
            banner,
            keeps_mtimes: seed % 2 == 0,
            written: 0,
            printed: 0,
            in_current: 0,
            saved: 0,
            predecessors: Vec::new(),
        };
        history.run("", None);
        eprintln!("seed {seed}");
        for _ in 0..80 {
            match history.rng.u8(..20) {
                0..7 => history.append(),
                7..10 => history.rotate(),
                10..12 => history.compress(),
                12..14 => history.trim(),
                14..17 => history.run("", None),
                17 => history.run("--head 25", None),
                18 if can_kill => history.run("", Some("write")),
                _ if can_kill => history.run("", Some("/^rename")),
                _ => {}
            }
        }
        history.run("", None);
        assert_eq!(history.printed, history.written);
    }
}
