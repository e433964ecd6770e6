//! What is raced against what. A command is words and pipes, run without a shell. Of several
//! that are divided by ` ; `, the times are added.

pub(crate) struct Row<'a> {
    pub(crate) rtail: &'a str,
    pub(crate) peers: &'a [&'a str],
    /// The most that rtail's time may be, over that of the fastest peer.
    pub(crate) goal: Option<f64>,
    pub(crate) kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// The inputs are in the page cache as a logger leaves them, by appends of 4 KiB.
    Appended,
    /// They are in the cache as a read from the disk leaves them, in larger pages.
    FromDisk,
    /// The inputs are dropped from the page cache before each run.
    Cold,
    /// The peers do another job, and serve only as a measure of the machine.
    Yardstick,
}

const fn row(rtail: &'static str, peers: &'static [&'static str]) -> Row<'static> {
    Row { rtail, peers, goal: None, kind: Kind::Appended }
}

impl Row<'_> {
    const fn goal(self, goal: f64) -> Self {
        Self { goal: Some(goal), ..self }
    }

    const fn kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }
}

#[rustfmt::skip]
pub(crate) const SPEED: &[Row] = &[
    row("rtail -n 1000 big.log >/dev/null", &["tail -n 1000 big.log >/dev/null"]).goal(1.0),
    row("rtail -n 5000000 big.log | cat", &["tail -n 5000000 big.log | cat"]).goal(0.55),
    row("rtail -n 5000000 big.log | cat", &["uu-tail -n 5000000 big.log | cat"]),
    row("rtail -n +7600000 big.log", &["tail -n +7600000 big.log"]).goal(0.4),
    row("rtail --count big.log", &["wc -l <big.log"]).goal(0.5),
    row("cat big.log | rtail -n 1000", &["cat big.log | tail -n 1000", "cat big.log | uu-tail -n 1000"]).goal(0.5),
    row("rtail --skip-head 5 --skip-tail 2 big.log | cat", &["tail -n +6 big.log | head -n -2 | cat"]).goal(0.5),
    row("cat big.log | rtail --skip-head 5 --skip-tail 2 | cat",
        &["cat big.log | tail -n +6 | head -n -2 | cat", "cat big.log | uu-tail -n +6 | uu-head -n -2 | cat"]).goal(0.7),
    row("rtail --reverse big.log >/dev/null", &["tac big.log >/dev/null", "tac-crate big.log >/dev/null"]).goal(0.7),
    row("rtail --reverse big.log | cat", &["tac big.log | cat", "tac-crate big.log | cat"]).goal(0.6),
    row("rtail -g ERROR -A1 --last big.log", &["tac big.log | grep -m1 -B1 ERROR | tac"]).goal(0.7),
    row("rtail -g BOOTSTRAP --last big.log", &["rg BOOTSTRAP big.log | tail -1"]).goal(0.8),
    row("rtail -g ERROR -A1 big.log", &["rg -A1 ERROR big.log"]).goal(0.8),
    row("rtail -N -g ERROR big.log", &["rg -n ERROR big.log"]).goal(0.8),
    row("rtail --record-start ^2026 -g ERROR big.log", &["rg ERROR big.log"]).goal(1.3),
    row("taskset -c 0 rtail -g ERROR -A1 big.log", &["taskset -c 0 rg -A1 ERROR big.log"]).goal(1.0),
    row("rtail -g 1 short-lines.log | cat", &["rg 1 short-lines.log | cat"]).goal(1.0),
    row("rtail -n 1000 big.gz", &["igzip -dc big.gz | tail -n 1000"]).goal(1.0),
    row("rtail -n 1000 quarter.bz2", &["lbzip2 -dc quarter.bz2 | tail -n 1000"]).goal(0.1),
    row("rtail -n 1000 quarter.xz", &["xz -T2 -dc quarter.xz | tail -n 1000"]).goal(0.1),
    row("rtail -g ERROR quarter.bz2", &["lbzip2 -dc quarter.bz2 | rg ERROR"]).goal(1.1),
    row("cat big.log | rtail --reverse | cat", &["cat big.log | tac | cat"]),
    row("cat big.log | rtail -n 5000000 | cat", &["cat big.log | tail -n 5000000 | cat"]),
    row("rtail --count big.log", &["wc -l <big.log"]).kind(Kind::FromDisk),
    row("rtail -n +7600000 big.log", &["tail -n +7600000 big.log"]).kind(Kind::FromDisk),
    row("rtail -g BOOTSTRAP --last big.log", &["rg BOOTSTRAP big.log | tail -1"]).kind(Kind::FromDisk).goal(1.0),
    row("rtail -g ERROR -A1 big.log", &["rg -A1 ERROR big.log"]).kind(Kind::FromDisk).goal(1.0),
    row("rtail -N -g ERROR big.log", &["rg -n ERROR big.log"]).kind(Kind::FromDisk).goal(1.0),
    row("taskset -c 0 rtail -g ERROR -A1 big.log", &["taskset -c 0 rg -A1 ERROR big.log"]).kind(Kind::FromDisk),
];

#[rustfmt::skip]
pub(crate) const TIME: &[Row] = &[
    row("rtail --since 2026-03-01T12:00Z --until 2026-03-01T12:01Z big.log",
        &["grep ^2026-03-01T12:00: big.log"]).goal(0.05),
    row("rtail --unsorted --since 2026-03-01T12:00Z --until 2026-03-01T12:01Z big.log",
        &["rg ^2026-03-01T12:00: big.log"]).goal(1.5),
    row("cat big.log | rtail --since 2026-03-01T12:00Z --until 2026-03-01T12:01Z",
        &["cat big.log | rg ^2026-03-01T12:00:"]),
];

#[rustfmt::skip]
pub(crate) const LEVELS: &[Row] = &[
    row("rtail -L error big.log", &["rg -w ERROR|FATAL big.log"]).goal(1.2),
    row("rtail -L error big.jsonl", &[r#"rg "level":"error" big.jsonl"#]).goal(1.2),
    row("rtail -L error no-levels.log",
        &["rg --no-unicode -iw trace|debug|info|notice|warn|warning|error|severe|fatal|critical|panic|failed|failure|exception|segfault no-levels.log"]).goal(1.5),
    row("rtail -L error compose.log", &["rg -w ERROR|FATAL compose.log"]).goal(1.5).kind(Kind::Yardstick),
    row("rtail -L error --last big.log", &["rtail -g ERROR --last big.log"]).goal(2.0),
    row("rtail --unwrap -g ERROR kubelet.log", &["rg ERROR kubelet.log"]).goal(1.3).kind(Kind::Yardstick),
    row("rtail --unwrap -g ERROR docker.log", &["rg ERROR docker.log"]).goal(1.3).kind(Kind::Yardstick),
    row("rtail --json -n +1 big.log >/dev/null", &["rg --json ^ big.log >/dev/null"]).goal(1.0).kind(Kind::Yardstick),
    row("rtail --json -L error big.log", &["rtail -L error big.log"]).goal(1.3).kind(Kind::Yardstick),
    row("cat big.log | rtail -L error", &["cat big.log | rg -w ERROR|FATAL"]),
    row("rtail -L error --summary big.log", &["rtail -L error big.log"]).goal(1.3).kind(Kind::Yardstick),
    row("rtail --summary big.log", &["tr -d 0-9 <big.log | sort | uniq -c"]).goal(0.2).kind(Kind::Yardstick),
    row("rtail --summary -v big.log", &["rtail --summary big.log"]).goal(1.5).kind(Kind::Yardstick),
    row("rtail --count --kind 00000000 big.log", &["rtail --summary big.log"]).goal(1.0).kind(Kind::Yardstick),
    row("rtail --new --since 2026-03-01T23:00Z --summary big.log",
        &["rtail --since 2026-02-21T23:00Z --summary big.log"]).goal(1.3).kind(Kind::Yardstick),
    row("rtail --new -L error --since 2026-03-01T23:00Z --summary big.log",
        &["rtail -L error --since 2026-02-21T23:00Z --summary big.log"]).goal(1.3).kind(Kind::Yardstick),
];

#[rustfmt::skip]
pub(crate) const LOGS: &[Row] = &[
    row("rtail -R -n 1000 day.log >/dev/null", &["rtail -n 1000 day.log >/dev/null"]).goal(1.1),
    row("rtail -R --since 2026-03-01T12:00Z --until 2026-03-01T12:01Z day.log",
        &["igzip -dc day.log.7.gz day.log.6.gz day.log.5.gz day.log.4.gz day.log.3.gz day.log.2.gz day.log.1.gz | rg ^2026-03-01T12:00:"]).goal(0.1),
    row("rtail -R -n 1000 quarter.bz2", &["rtail -n 1000 quarter.bz2"]).goal(1.5),
    row("rtail -R -n 1000 quarter.xz", &["rtail -n 1000 quarter.xz"]).goal(1.5),
    row("rtail --merge -q -n 1000 quarter.bz2", &["rtail -n 1000 quarter.bz2"]).goal(5.0),
    row("rtail --merge -q -n 1000 quarter.xz", &["rtail -n 1000 quarter.xz"]).goal(5.0),
    row("rtail --cursor rtail.pos year.log", &["logtail2 -o logtail.pos -f year.log"]).goal(0.5),
    row("rtail --cursor many.state --glob many/*.log >/dev/null", &["xargs -a many.list stat -c %s >/dev/null"]).goal(3.0).kind(Kind::Yardstick),
    row("rtail -q --since 2026-03-01T23:00Z machine", &["xargs -a recent.list rtail -q --since 2026-03-01T23:00Z ; find machine -type f -mmin -60"]).goal(2.0),
    row("rtail -L error --summary many", &["rtail -L error --summary few"]).goal(11.0).kind(Kind::Yardstick),
    row("rtail --dry-run --cursor new.state -L error many", &["rtail --dry-run --cursor new.state -L error few"]).goal(11.0).kind(Kind::Yardstick),
    row("rtail --merge -q -n +1 a1.log a2.log a3.log a4.log", &["sort -m -s -k1,1 a1.log a2.log a3.log a4.log"]).goal(0.45),
    row("rtail --merge -q -n 1000 a1.log a2.log a3.log a4.log",
        &["sort -m -s -k1,1 a1.log a2.log a3.log a4.log | tail -n 1000"]).goal(0.005),
];

#[rustfmt::skip]
pub(crate) const CLIFFS: &[Row] = &[
    row("rtail -n 100000000 short-lines.log | cat", &["tail -n 100000000 short-lines.log | cat"]),
    row("rtail --reverse short-lines.log | cat", &["tac short-lines.log | cat", "tac-crate short-lines.log | cat"]),
    row("cat long-lines.log | rtail -n 2 | cat", &["cat long-lines.log | tail -n 2 | cat"]),
    row("rtail --reverse long-lines.log | cat", &["tac long-lines.log | cat", "tac-crate long-lines.log | cat"]),
    row("rtail -g x$ long-lines.log | cat", &["rg x$ long-lines.log | cat"]),
    row("rtail -g ERROR some-long-lines.log", &["cat some-long-lines.log | rtail -g ERROR"]).goal(2.0),
    row("rtail -L error long-traces.log", &["cat long-traces.log | rtail -L error"]).goal(2.0),
    row("rtail --count -g ERROR long-traces.log", &["cat long-traces.log | rtail --count -g ERROR"]).goal(2.0),
    row("rtail --count -g ERROR long-lines.log", &["cat long-lines.log | rtail --count -g ERROR"]).goal(2.0),
    row("rtail --count -g ERROR short-lines.log", &["cat short-lines.log | rtail --count -g ERROR"]).goal(2.0),
    row("rtail --count -L error colons.log", &["rtail --count -L error ordinary.log"]).goal(30.0).kind(Kind::Yardstick),
    row("rtail --count -L error brackets.log", &["rtail --count -L error ordinary.log"]).goal(30.0).kind(Kind::Yardstick),
    row("rtail -g 2026 big.log | cat", &["grep 2026 big.log | cat", "rg 2026 big.log | cat"]),
    row("rtail -i -g error big.log", &["grep -i error big.log", "rg -i error big.log"]),
    row("rtail -w -g ERROR big.log", &["grep -w ERROR big.log", "rg -w ERROR big.log"]),
    row("rtail -w -g the big.log | cat", &["grep -w the big.log | cat", "rg -w the big.log | cat"]),
    row("rtail -g [a-f]{9}[0-9] big.log", &["rg [a-f]{9}[0-9] big.log"]),
    row("rtail -g ERROR.*disk big.log", &["grep ERROR.*disk big.log", "rg ERROR.*disk big.log"]),
    row("rtail -g ERROR -B 100000 big.log | cat", &["grep -B 100000 ERROR big.log | cat", "rg -B 100000 ERROR big.log | cat"]),
    row("dd if=small.log bs=1 status=none | rtail -n 1000", &["dd if=small.log bs=1 status=none | tail -n 1000"]),
    row("dd if=small.log bs=1 status=none | rtail -g ERROR -B2", &["dd if=small.log bs=1 status=none | grep -B2 ERROR"]),
    row("rtail -n 5000000 big.log | cat", &["tail -n 5000000 big.log | cat"]).kind(Kind::Cold),
    row("rtail --reverse big.log | cat", &["tac big.log | cat", "tac-crate big.log | cat"]).kind(Kind::Cold),
    row("rtail -g BOOTSTRAP --last big.log", &["rg BOOTSTRAP big.log | tail -1"]).kind(Kind::Cold),
    row("rtail --count big.log", &["wc -l <big.log"]).kind(Kind::Cold),
    row("taskset -c 0 rtail --count big.log", &["taskset -c 0 wc -l <big.log"]),
    row("taskset -c 0 rtail --reverse big.log >/dev/null",
        &["taskset -c 0 tac big.log >/dev/null", "taskset -c 0 tac-crate big.log >/dev/null"]),
];

/// Ten times the input, against the same command on 1 GiB.
#[rustfmt::skip]
pub(crate) const SCALE: &[Row] = &[
    row("rtail -n 1000 huge.log", &["rtail -n 1000 big.log"]).kind(Kind::Yardstick),
    row("rtail --since 2026-03-05T12:00Z --until 2026-03-05T12:01Z huge.log",
        &["rtail --since 2026-03-01T12:00Z --until 2026-03-01T12:01Z big.log"]).kind(Kind::Yardstick),
    row("rtail --count huge.log", &["rtail --count big.log"]).kind(Kind::Yardstick),
    row("rtail --reverse huge.log | cat", &["rtail --reverse big.log | cat"]).kind(Kind::Yardstick),
    row("rtail -g ERROR -A1 huge.log", &["rtail -g ERROR -A1 big.log"]).kind(Kind::Yardstick),
    row("cat huge.log | rtail -n 1000", &["cat big.log | rtail -n 1000"]).kind(Kind::Yardstick),
];
