//! The bodies of the targets in `.fuzz/`, which need the crate's insides. Each panics on a finding.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use crate::cli::{self, Request};
use crate::library::writing::{write, write_log};
use crate::line::tag;
use crate::log::glob::Glob;
use crate::log::naming::Naming;
use crate::output::quote;
use crate::query::{QueryBuilder, Question};
use crate::registry::state as state_file;
use crate::route;
use crate::select::{Plan, Tuning};
use crate::{ErrorKind, Level};

/// The query of a command line whose arguments are separated by 0x01.
fn query_of(line: &[u8]) -> Option<Question> {
    let words = line.split(|byte| *byte == 1 || *byte == 0);
    let arguments: Vec<_> = words.map(|word| OsStr::from_bytes(word).to_owned()).collect();
    match cli::parse(&arguments, false).request {
        // A merge and a cursor need files, and JSON has their names.
        Ok(Request::Run(it)) => {
            Some(it.query).filter(|it| !it.merges && !it.keeps_place && !it.print.describes)
        }
        Ok(Request::Show(_)) | Err(_) => None,
    }
}

fn output(query: &Question, input: &[u8], tuning: Tuning) -> Result<Vec<u8>, ErrorKind> {
    let plan = &Plan::new(query, tuning, Rc::default()).map_err(|error| error.kind())?;
    let mut output = vec![0; 1 << 16];
    let mut room = &mut output[..];
    let outcome = if tuning.seeks {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), input).unwrap();
        write_log(plan, file.path(), &mut room)
    } else {
        write(plan, &mut room, |notices, printing| {
            route::print_reader(plan, &mut { input }, notices, printing)
        })
    };
    let unused = room.len();
    output.truncate(output.len() - unused);
    outcome.map(|_| output).map_err(|error| error.kind())
}

/// However it is cut up, and from whichever end it is read, an input gives one answer.
fn assert_engines_agree(query: &Question, input: &[u8]) {
    if tag::is_in(input) {
        return;
    }
    // Bisection may differ on input that is out of order, and threads only slow the search.
    let tiny = Tuning::tiny(1 + input.len() as u64 % 13);
    let tiny =
        Tuning { bisect_above: u64::MAX, long_scan: u64::MAX, queue_memory: 1 << 30, ..tiny };
    let whole = output(query, input, Tuning { seeks: false, ..Tuning::default() });
    // How far a damaged stream is read before the answer is complete depends on the block size.
    if whole.as_ref().is_err_and(|kind| *kind != ErrorKind::Timestamps) {
        return;
    }
    for seeks in [true, false] {
        let (output, is_levels) =
            (output(query, input, Tuning { seeks, ..tiny }), Err(ErrorKind::Levels));
        // Whether a log has levels is judged by what is read of it.
        assert!(output == whole || output == is_levels, "seeks: {seeks}\n{output:?}\n{whole:?}");
    }
}

/// Options, counts, separators and times.
pub fn command_line(data: &[u8]) {
    query_of(data);
    let name = OsStr::from_bytes(data);
    for shown in [quote::name(name), quote::name_if_needed(name), quote::argument(data)] {
        assert!(!shown.contains(char::is_control));
    }
}

/// A command line, 0x02, and an input.
pub fn engines(data: &[u8]) {
    let mut parts = data.splitn(2, |byte| *byte == 2);
    if let Some((query, input)) = parts.next().and_then(query_of).zip(parts.next()) {
        assert_engines_agree(&query, input);
    }
}

/// Compressed and encoded input.
pub fn sniffing(data: &[u8]) {
    assert_engines_agree(
        &QueryBuilder::default().last(3).line_number(true).question().unwrap(),
        data,
    );
}

/// Detection, parsing and bisection.
pub fn timestamps(data: &[u8]) {
    let since = SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000);
    let query = QueryBuilder::default().since(since).last(5).question().unwrap();
    assert_engines_agree(&query, data);
    let _ = output(&query, data, Tuning { long_scan: u64::MAX, ..Tuning::tiny(8) });
}

/// A log's name, 0x01, and a name that may be a predecessor's. The whole is also tried as a glob.
pub fn names(data: &[u8]) {
    let mut parts = data.splitn(2, |byte| *byte == 1);
    let (log, name) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    if let Some(rotation) = Naming::of(log).with_earlier_dates().rotation(name) {
        assert!(name != log && (rotation.number.is_some() || rotation.date.len() >= 2));
    }
    let _ = Glob::parse(OsStr::from_bytes(data), "--glob");
}

/// A cursor's state file. The lines are also tried under a right checksum, which no fuzzer would find.
pub fn state(data: &[u8]) {
    let seal = |version: u8| {
        let body = format!("rtail-cursor {version}\n{}\n", String::from_utf8_lossy(data));
        format!("{body}end {:016x}\n", xxhash_rust::xxh64::xxh64(body.as_bytes(), 0))
    };
    let sealed = [1, 2, 3, 4].map(seal);
    for file in sealed.iter().map(String::as_bytes).chain([data]) {
        let Ok((logs, noted)) = state_file::parse(file) else { continue };
        let text = state_file::to_text(&logs, &noted);
        let (again, _) = state_file::parse(text.as_bytes()).unwrap();
        assert_eq!(again.keys().collect::<Vec<_>>(), logs.keys().collect::<Vec<_>>());
    }
}

/// Terminal escape sequences.
pub fn escapes(data: &[u8]) {
    assert_engines_agree(
        &QueryBuilder::default().strip_ansi(true).last(3).question().unwrap(),
        data,
    );
}

/// Finding the blocks of bzip2 and xz: the data is packed in three streams, and then has a bit flipped.
pub fn blocks(data: &[u8]) {
    let [choice, high, low, text @ ..] = data else { return };
    let mut packed = Vec::new();
    for piece in text.chunks(text.len() / 3 + 1) {
        let _ = match choice & 1 {
            0 => liblzma::read::XzEncoder::new(piece, 0).read_to_end(&mut packed),
            _ => bzip2::read::BzEncoder::new(piece, bzip2::Compression::fast())
                .read_to_end(&mut packed),
        };
    }
    if let Some(byte) = packed.get_mut(usize::from(u16::from_be_bytes([*high, *low]))) {
        *byte ^= 1 << (choice >> 5);
    }
    for query in
        [QueryBuilder::default().last(2).question(), QueryBuilder::default().count(true).question()]
    {
        let query = query.unwrap();
        assert_engines_agree(&query, &packed);
        let _ = output(&query, &packed, Tuning { blocks_above: 0, ..Tuning::default() });
    }
}

/// Headers of text, JSON and logfmt. Whatever they hold, the output is JSON.
pub fn levels(data: &[u8]) {
    let long_enough = [data, &[b'\n'; 100]].concat();
    assert_engines_agree(
        &QueryBuilder::default().level(Level::Warn..).color(true).question().unwrap(),
        &long_enough,
    );
    let mut json = Vec::new();
    let query = QueryBuilder::default().multiline(true).json(true).starting_at(1).build().unwrap();
    let _ = query.run_slice(data, &mut json);
    for line in json.split_inclusive(|byte| *byte == b'\n') {
        serde_json::from_slice::<serde_json::Value>(line).unwrap();
    }
}

/// The envelopes of Kubernetes and Docker.
pub fn envelopes(data: &[u8]) {
    let log = [b"2026-03-01T10:00:00Z stdout P a\n", data].concat();
    let query = QueryBuilder::default()
        .unwrap_envelopes(true)
        .line_number(true)
        .last(3)
        .question()
        .unwrap();
    assert_engines_agree(&query, &log);
}
