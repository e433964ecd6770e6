//! The entries of `journalctl -o json`, in which a program's line is the field `MESSAGE`.

use memchr::memmem;
use serde_json::Value;

use crate::level::{self, Level, Scale};
use crate::line::ansi;

/// If `line` is such an entry, builds its message in `buffer`, and returns the level of its priority.
#[cold]
pub(crate) fn read_entry(line: &[u8], buffer: &mut Vec<u8>) -> Option<Level> {
    memmem::find(line, b"\"PRIORITY\"")?;
    let entry: Value = serde_json::from_slice(line).ok()?;
    let level = level::of_number(Scale::Syslog, entry.get("PRIORITY")?.as_str()?.as_bytes())?;
    let message: Vec<u8> = match entry.get("MESSAGE")? {
        Value::String(text) => text.as_bytes().to_vec(),
        // One that has colours or invalid UTF-8 is a list of its bytes.
        Value::Array(bytes) => bytes.iter().filter_map(|byte| Some(byte.as_u64()? as u8)).collect(),
        _ => return None,
    };
    ansi::undo_escapes(&message, buffer);
    Some(level)
}
