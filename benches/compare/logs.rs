//! The inputs, generated from a fixed seed the first time that a row names them.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use fastrand::Rng;

const GIB: u64 = 1 << 30;
/// 2026-03-01T00:00:00Z
const START: i64 = 1_772_323_200;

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
const WORDS: [&str; 32] = [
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

/// Makes the input called `name` in `directory`, unless it is there or `name` is no input.
pub(crate) fn ensure(directory: &Path, name: &str) {
    let write: fn(&mut dyn Write) = match name {
        "big.log" => |out| log(out, GIB),
        "huge.log" => |out| log(out, 10 * GIB),
        "small.log" => |out| log(out, 2 << 20),
        "big.gz" => |out| log(&mut flate2::write::GzEncoder::new(out, Default::default()), GIB),
        "short-lines.log" => |out| repeat(out, &b"0\n1\n2\n3\n".repeat(1 << 17), 256),
        "long-lines.log" => |out| repeat(out, &[&vec![b'x'; 100_000_000][..], b"\n"].concat(), 10),
        _ => return,
    };
    let (path, unfinished) = (directory.join(name), directory.join("unfinished"));
    if !path.exists() {
        eprintln!("generating {name}");
        let mut out = BufWriter::with_capacity(1 << 20, File::create(&unfinished).unwrap());
        write(&mut out);
        out.into_inner().unwrap().sync_all().unwrap();
        std::fs::rename(unfinished, path).unwrap();
    }
}

fn repeat(out: &mut dyn Write, bytes: &[u8], times: usize) {
    (0..times).for_each(|_| out.write_all(bytes).unwrap());
}

/// A day per GiB. Lines average 140 bytes, very unevenly, and 0.9% of them say ERROR.
fn log(out: &mut dyn Write, size: u64) {
    let (mut rng, mut written, mut line) = (Rng::with_seed(1), 0, Vec::new());
    while written < size {
        let millis = (written * 86_400_000 / GIB) as i64;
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
