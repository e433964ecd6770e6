//! A seeded writer and rotator, which know every line that the log has had.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::time::{Duration, SystemTime};

use crate::support::Sandbox;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Style {
    /// logrotate's `create`: every number moves up.
    Shift,
    CopyTruncate,
    /// As `Shift`, into another directory.
    OldDir,
    /// logrotate's `dateext`.
    Dated,
    /// logback: the file has a temporary name until it is packed.
    Temporary,
    /// log4j2: a higher number is newer.
    Rising,
    /// The JVM: the numbers go round, and the oldest file is overwritten.
    Ring,
    /// rotatelogs: the live file has the date in its name.
    DatedLive,
}

pub(super) const STYLES: [Style; 8] = [
    Style::Shift,
    Style::CopyTruncate,
    Style::OldDir,
    Style::Dated,
    Style::Temporary,
    Style::Rising,
    Style::Ring,
    Style::DatedLive,
];

const RING_LEN: usize = 4;

/// All that a log says if it repeats itself. The trace is longer than any digest of a place covers.
fn stock_records() -> [String; 4] {
    let frames = (0..40).map(|depth| format!("\tat com.example.Shop.call(Shop.java:{depth})\n"));
    let trace = format!("ERROR it failed again\n{}", frames.collect::<String>());
    ["ok\n".into(), "ok\n".repeat(400), "WARN slow\n".into(), trace]
}

#[derive(PartialEq)]
pub(super) enum Trim {
    Evident,
    /// What is left starts with all the text that had been read.
    LooksLikeGrowth,
}

pub(super) struct World {
    pub(super) it: Sandbox,
    pub(super) rng: fastrand::Rng,
    pub(super) style: Style,
    /// Every whole line so far, but for the banners.
    pub(super) lines: Vec<String>,
    /// The rotated files, oldest first.
    pub(super) rotated: Vec<String>,
    /// What has been done, which a failure prints.
    pub(super) story: Vec<String>,
    /// Whether its lines and traces come again and again, so that its files look alike.
    pub(super) repeats_itself: bool,
    /// Whether something has happened after which no proof is left that a file has been read.
    pub(super) has_lost_a_proof: bool,
    /// Whether rtail has warned that records may have been lost, while a file was hidden from it.
    pub(super) has_hidden_unread_text: bool,
    /// Whether a file has been trimmed since the last run.
    pub(super) has_unseen_trim: bool,
    /// The texts that have been read, and then truncated, trimmed or deleted.
    destroyed: Vec<String>,
    banner: String,
    has_timestamps: bool,
    keeps_mtimes: bool,
    rotations: usize,
    /// The line that is half written, and how much of it.
    half_line: Option<(String, usize)>,
    /// The file that is being packed, its archive, and the bytes that this still lacks.
    packing: Option<(String, String, Vec<u8>)>,
    /// How far the clock has been set back.
    lag: Duration,
}

impl Drop for World {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.story.join("; "));
        }
    }
}

impl World {
    pub(super) fn new(style: Style, seed: u64, repeats_itself: bool) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut world = Self {
            it: Sandbox::new(),
            banner: "# the same in every file\n".repeat([0, 0, 1, 60][rng.usize(..4)]),
            has_timestamps: rng.bool(),
            keeps_mtimes: rng.bool(),
            repeats_itself,
            has_lost_a_proof: false,
            has_hidden_unread_text: false,
            has_unseen_trim: false,
            destroyed: Vec::new(),
            rng,
            style,
            lines: Vec::new(),
            rotated: Vec::new(),
            story: vec![format!("{style:?}, seed {seed}")],
            rotations: 0,
            half_line: None,
            packing: None,
            lag: Duration::ZERO,
        };
        fs::create_dir(world.it.path("old")).unwrap();
        world.write(&world.banner.clone());
        world
    }

    fn live(&self) -> String {
        match self.style {
            Style::DatedLive => format!("app-{}.log", self.date()),
            _ => "app.log".into(),
        }
    }

    fn date(&self) -> String {
        format!("2026-{:02}-{:02}", 1 + self.rotations / 28, 1 + self.rotations % 28)
    }

    fn write(&mut self, text: &str) {
        let mut file = self.it.appender(&self.live());
        file.write_all(text.as_bytes()).unwrap();
        self.stamp(&file);
    }

    /// Writes a unique line, if the `next` lines would make the live file start with all the text of a
    /// destroyed one. That would be a proof that the text has moved, which nothing could show to be false.
    fn avoid_false_proof(&mut self, next: &str) {
        let now = self.it.text(&self.live());
        let then = now.clone() + next;
        if self.destroyed.iter().any(|old| then.starts_with(old) && !now.starts_with(old)) {
            let line = format!("a line of its own after line {}", self.lines.len());
            self.write(&format!("{line}\n"));
            self.lines.push(line);
        }
    }

    fn starts_as_destroyed(&self, text: &str) -> bool {
        self.destroyed.iter().any(|old| old.len() > self.banner.len() && text.starts_with(old))
    }

    fn stamp(&self, file: &File) {
        if !self.lag.is_zero() {
            file.set_modified(SystemTime::now() - self.lag).unwrap();
        }
    }

    /// Does one thing at random.
    pub(super) fn step(&mut self) {
        match self.rng.u8(..20) {
            0..9 => self.append(),
            9..11 => self.append_half_line(),
            11..15 => self.rotate(),
            15..19 if self.packing.is_some() => self.finish_packing(),
            15..19 => self.pack_oldest(),
            // There the names would go back too, and the older file be the live one again.
            _ if self.style == Style::DatedLive => {}
            _ => {
                self.lag += Duration::from_secs(3600);
                self.story.push("set the clock back".into());
            }
        }
    }

    fn next_line(&mut self) -> String {
        let number = self.lines.len();
        let seconds = (200_000 + number as i64) - self.lag.as_secs() as i64;
        let time = jiff::Timestamp::from_second(1_772_323_200 + seconds).unwrap();
        match self.rng.u8(..8) {
            _ if self.repeats_itself => "ok".into(),
            0 => "ok".into(),
            1 => "\tat the same frame of every trace".into(),
            _ if self.has_timestamps => format!("{time} line {number} {}", "x".repeat(number % 70)),
            _ => format!("line {number} {}", "x".repeat(number % 70)),
        }
    }

    fn next_records(&mut self) -> String {
        let (count, mut text) = ([1, 3, 40][self.rng.usize(..3)], String::new());
        if self.repeats_itself {
            let stock = stock_records();
            for _ in 0..count.min(4) {
                text += &stock[self.rng.usize(..stock.len())];
            }
            self.lines.extend(text.lines().map(String::from));
            return text;
        }
        for _ in 0..count {
            let line = self.next_line();
            text += &format!("{line}\n");
            self.lines.push(line);
        }
        text
    }

    pub(super) fn append(&mut self) {
        self.finish_line();
        let text = self.next_records();
        self.avoid_false_proof(&text);
        self.write(&text);
        self.story.push(format!(
            "append {} bytes, up to line {}",
            text.len(),
            self.lines.len() - 1
        ));
    }

    /// Writes the live file anew, as a program does that has been restarted. All must have been read.
    pub(super) fn truncate(&mut self) {
        let old = self.it.text(&self.live());
        let mut text = self.banner.clone() + &self.next_records();
        // Nothing could tell a file that is rewritten with the text it had from one that has grown.
        if text.starts_with(&old) || old.starts_with(&text) || self.starts_as_destroyed(&text) {
            let line = format!("restarted after line {}", self.lines.len());
            text.insert_str(0, &format!("{line}\n"));
            self.lines.push(line);
        }
        self.destroyed.push(old);
        self.it.write(self.live(), "");
        self.write(&text);
        self.story.push(format!("truncate, and write {} bytes", text.len()));
    }

    /// Adds lines and trims the live file, some times over, and keeps those lines. All must have been read.
    pub(super) fn trim(&mut self) -> Trim {
        let (read_count, mut read) = (self.lines.len(), Some(self.it.text(&self.live())));
        for _ in 0..self.rng.u8(1..4) {
            if self.rng.bool() {
                self.append();
            }
            let kept = self.lines.len() - read_count + [0, 1, 7, 50][self.rng.usize(..4)];
            let len = self.it.read(&self.live()).len();
            // Without Linux's calls, rtail cannot tell that nobody else has the file open.
            let force = if cfg!(rtail_portable) { "--force" } else { "" };
            self.it.output(&format!("rtail --trim {force} -n {kept} {}", self.live()));
            self.destroyed.extend(read.take_if(|_| self.it.read(&self.live()).len() < len));
            self.story.push(format!("trim to {kept} lines"));
        }
        self.has_unseen_trim = true;
        self.has_lost_a_proof |= !self.it.has_attributes();
        let text = self.it.text(&self.live());
        if self.starts_as_destroyed(&text) { Trim::LooksLikeGrowth } else { Trim::Evident }
    }

    fn append_half_line(&mut self) {
        self.finish_line();
        let line = self.next_line();
        self.avoid_false_proof(&format!("{line}\n"));
        let len = self.rng.usize(1..=line.len());
        self.write(&line[..len]);
        self.story.push(format!("append {:?}", &line[..len]));
        self.half_line = Some((line, len));
    }

    pub(super) fn finish_line(&mut self) {
        if let Some((line, len)) = self.half_line.take() {
            self.write(&format!("{}\n", &line[len..]));
            self.lines.push(line);
        }
    }

    /// Returns true if a file of 1 KiB can be the start of another by chance.
    pub(super) fn may_have_twins(&self) -> bool {
        self.repeats_itself || self.banner.len() >= 1000
    }

    /// Returns true if its next rotation will destroy a file.
    pub(super) fn is_full(&self) -> bool {
        self.style == Style::Ring && self.rotated.len() == RING_LEN
    }

    fn rotate(&mut self) {
        if self.is_full() {
            return;
        }
        self.finish_line();
        self.finish_packing();
        let (live, date) = (self.live(), self.date());
        let name = match self.style {
            Style::Shift | Style::CopyTruncate => self.shift("app.log"),
            Style::OldDir => self.shift("old/app.log"),
            Style::Dated => format!("app.log-{}", date.replace('-', "")),
            Style::Temporary => format!("app.log{}.tmp", 4711 + self.rotations),
            Style::Rising => format!("app-2026-03-01-{}.log", self.rotations + 1),
            Style::Ring => format!("app.log.{}", self.rotations % RING_LEN),
            Style::DatedLive => live.clone(),
        };
        if self.style == Style::CopyTruncate {
            // As logrotate does, it keeps the copy open until it has truncated the original.
            let mut copy = File::create(self.it.path(&name)).unwrap();
            copy.write_all(&self.it.read(&live)).unwrap();
            self.it.write(&live, "");
            self.stamp(&copy);
        } else {
            self.it.rename(&live, &name);
        }
        self.rotations += 1;
        self.write(&self.banner.clone());
        self.story.push(format!("rotate to {name}"));
        self.rotated.push(name.clone());
        if self.style == Style::Temporary {
            self.start_packing(name, format!("app.log.{date}.0.gz"));
        }
    }

    /// Moves every number up, and returns the name that has become free.
    fn shift(&mut self, base: &str) -> String {
        let count = self.rotated.len();
        for (index, name) in self.rotated.iter_mut().enumerate() {
            let suffix = if name.ends_with(".gz") { ".gz" } else { "" };
            let moved = format!("{base}.{}{suffix}", count - index + 1);
            self.it.rename(name, &moved);
            *name = moved;
        }
        format!("{base}.1")
    }

    fn pack_oldest(&mut self) {
        let plain = self.rotated.iter().find(|name| !name.ends_with(".gz"));
        if let Some(name) = plain.cloned().filter(|_| self.style != Style::Ring) {
            self.start_packing(name.clone(), format!("{name}.gz"));
        }
    }

    fn start_packing(&mut self, name: String, archive: String) {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(&self.it.read(&name)).unwrap();
        let mut bytes = encoder.finish().unwrap();
        let rest = bytes.split_off(self.rng.usize(..bytes.len()));
        self.it.write(&archive, &bytes);
        self.story.push(format!("write {} bytes of {archive}", bytes.len()));
        self.packing = Some((name, archive, rest));
    }

    pub(super) fn finish_packing(&mut self) {
        let Some((name, archive, rest)) = self.packing.take() else { return };
        let mut file = self.it.appender(&archive);
        file.write_all(&rest).unwrap();
        self.stamp(&file);
        if self.keeps_mtimes {
            file.set_modified(self.it.path(&name).metadata().unwrap().modified().unwrap()).unwrap();
        }
        fs::remove_file(self.it.path(&name)).unwrap();
        // A receipt goes with its file.
        self.has_lost_a_proof |= self.has_unseen_trim;
        self.story.push(format!("finish {archive}"));
        *self.rotated.iter_mut().find(|it| **it == name).unwrap() = archive;
    }

    /// Finishes an archive that starts with all of the live file, so that a run can read it. If the live
    /// file were destroyed first, that archive would be a false proof too.
    pub(super) fn finish_packing_a_twin(&mut self) {
        let live = self.it.text(&self.live());
        if self.packing.as_ref().is_some_and(|(name, ..)| self.it.text(name).starts_with(&live)) {
            self.finish_packing();
        }
    }

    /// Deletes the oldest file, which must have been read.
    pub(super) fn expire_oldest(&mut self) {
        if self.rotated.len() > 2 && self.packing.is_none() {
            let name = self.rotated.remove(0);
            self.destroyed.push(self.it.output(&format!("gzip -dcf {name}")));
            fs::remove_file(self.it.path(&name)).unwrap();
            self.story.push(format!("delete {name}"));
        }
    }

    /// The ways to name this log on a command line.
    pub(super) fn operands(&self) -> &'static [&'static str] {
        match self.style {
            Style::OldDir => &["--rotated='old/{}.*' app.log"],
            Style::DatedLive => &["-R app.log", "--glob 'app-*'"],
            _ => &["app.log", "-R app.log", "--glob app.log", "--glob 'app*' --glob '!*.tmp'"],
        }
    }

    /// The lines that `output` lacks, and those that it has too often.
    pub(super) fn differences(&self, output: &str) -> (Vec<String>, Vec<String>) {
        let mut balances = BTreeMap::<&str, i64>::new();
        for line in &self.lines {
            *balances.entry(line).or_default() -= 1;
        }
        for line in output.lines().filter(|line| !line.starts_with('#')) {
            *balances.entry(line).or_default() += 1;
        }
        let (mut lacking, mut repeated) = (Vec::new(), Vec::new());
        for (line, balance) in balances {
            let list = if balance < 0 { &mut lacking } else { &mut repeated };
            list.extend(vec![line.to_owned(); balance.unsigned_abs() as usize]);
        }
        (lacking, repeated)
    }
}
