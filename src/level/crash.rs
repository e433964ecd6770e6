//! The lines that a runtime prints, past the logger, when a program dies.

use memchr::memmem;

const OPENINGS: [&[u8]; 6] = [
    b"Traceback (most recent call last):",
    b"  + Exception Group Traceback (most recent call last):",
    b"panic: ",
    b"fatal error: ",
    b"Exception in thread ",
    b"Unhandled exception",
];

/// Returns true for the first line of a crash of Python, Go, Java, .NET or Rust.
pub(crate) fn is_crash(line: &[u8]) -> bool {
    OPENINGS.iter().any(|opening| line.starts_with(opening))
        || (line.starts_with(b"thread '") && memmem::find(line, b" panicked at").is_some())
}

/// Returns true for a later line that only a crash has. Where no header comes before a crash, each
/// line of it that is not indented starts a record, and those must not be lost.
pub(crate) fn is_rest_of_crash(line: &[u8]) -> bool {
    let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"._$".contains(byte);
    let (name, rest) = line.split_at(line.iter().take_while(is_in_name).count());
    let is_exception = (name.ends_with(b"Error") || name.ends_with(b"Exception"))
        && (rest.is_empty() || rest.starts_with(b": "));
    let is_go_frame = line.starts_with(b"\t") && memmem::find(line, b".go:").is_some();
    let is_goroutine = line.starts_with(b"goroutine ") && line.ends_with(b"]:");
    is_exception || is_go_frame || is_goroutine || line.starts_with(b"Caused by: ")
}
