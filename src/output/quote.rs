//! Showing names and arguments in messages the way coreutils does, so that none can hide a
//! newline or drive the terminal.
//!
//! On a terminal, the kubelet's long paths also get short names.

use std::ffi::OsStr;
use std::fmt::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// A file name, always quoted, in a form that a shell would read back.
pub(crate) fn name(name: &OsStr) -> String {
    let pieces = pieces(name.as_bytes(), is_utf8_locale());
    let suits_double_quotes = |piece: &Result<char, u8>| {
        piece.is_ok_and(|c| !c.is_ascii() || c.is_alphanumeric() || " %+,-./:@]_'".contains(c))
    };
    if pieces.contains(&Ok('\'')) && pieces.iter().all(suits_double_quotes) {
        return format!("\"{}\"", name.display());
    }
    let (mut quoted, mut in_escapes) = (String::from("'"), false);
    for piece in pieces {
        match piece {
            Ok('\'') => quoted.push_str(r"'\''"),
            Ok(c) if in_escapes => quoted.extend(['\'', '\'', c]),
            Ok(c) => quoted.push(c),
            Err(byte) => {
                quoted.push_str(if in_escapes { "" } else { "'$'" });
                escape(byte, &mut quoted);
            }
        }
        in_escapes = piece.is_err();
    }
    quoted + "'"
}

/// A file name that stands before a colon: quoted only if it has to be.
pub(crate) fn name_if_needed(text: &OsStr) -> String {
    let bytes = text.as_bytes();
    let is_plain = |piece: &Result<char, u8>| {
        piece.is_ok_and(|c| !c.is_ascii() || c.is_alphanumeric() || "%+,-./@]_#~{}".contains(c))
    };
    let starts_specially = matches!(bytes, [] | [b'#' | b'~', ..] | [b'{' | b'}']);
    if !starts_specially && pieces(bytes, is_utf8_locale()).iter().all(is_plain) {
        return text.display().to_string();
    }
    name(text)
}

/// A file name in a header: as it is, unless it holds control characters.
pub(crate) fn header_name(text: &OsStr) -> Vec<u8> {
    let has_control = text.to_string_lossy().chars().any(is_control);
    if has_control { name(text).into_bytes() } else { text.as_bytes().to_vec() }
}

/// An argument that is not a file name.
pub(crate) fn argument(text: &[u8]) -> String {
    let utf8 = is_utf8_locale();
    let (open, close) = if utf8 { ('‘', '’') } else { ('\'', '\'') };
    let mut quoted = String::from(open);
    for piece in pieces(text, utf8) {
        match piece {
            Ok(c) if c == close || c == '\\' => quoted.extend(['\\', c]),
            Ok(c) => quoted.push(c),
            Err(byte) => escape(byte, &mut quoted),
        }
    }
    quoted.push(close);
    quoted
}

/// Returns true for a character that a terminal obeys, or that reorders the text around it.
pub(crate) fn is_control(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{061C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Each character that is safe to show, or else each of its bytes.
fn pieces(bytes: &[u8], utf8: bool) -> Vec<Result<char, u8>> {
    let mut pieces = Vec::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            if is_control(c) || !(utf8 || c.is_ascii()) {
                pieces.extend(c.encode_utf8(&mut [0; 4]).bytes().map(Err));
            } else {
                pieces.push(Ok(c));
            }
        }
        pieces.extend(chunk.invalid().iter().copied().map(Err));
    }
    pieces
}

fn escape(byte: u8, quoted: &mut String) {
    let _ = match byte {
        0x07..=0x0D => write!(quoted, r"\{}", char::from(b"abtnvfr"[usize::from(byte - 0x07)])),
        _ => write!(quoted, r"\{byte:03o}"),
    };
}

pub(super) fn is_utf8_locale() -> bool {
    let mut settings = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().filter_map(std::env::var_os);
    settings.find(|locale| !locale.is_empty()).is_some_and(|locale| {
        let locale = locale.to_string_lossy().to_ascii_lowercase();
        locale.contains("utf-8") || locale.contains("utf8")
    })
}

/// `namespace/pod/container`, if `path` is where the kubelet keeps that container's log or its link.
pub(super) fn container_name(path: &OsStr) -> Option<String> {
    let mut names = Path::new(path).iter().rev().map_while(OsStr::to_str);
    let file = names.next()?;
    let is_id =
        |id: &str| id.len() >= 32 && id.bytes().all(|it| it.is_ascii_hexdigit() || it == b'-');
    if let Some((name, id)) = file.strip_suffix(".log").and_then(|stem| stem.rsplit_once('-'))
        && let [pod, namespace, container] = name.split('_').collect::<Vec<_>>()[..]
        && is_id(id)
    {
        return Some(format!("{namespace}/{pod}/{container}"));
    }
    let (restarts, _) = file.split_once(".log")?;
    let (container, directory) = (names.next()?, names.next()?);
    let [namespace, pod, id] = directory.split('_').collect::<Vec<_>>()[..] else { return None };
    let is_kubelets =
        restarts.parse::<u32>().is_ok() && (is_id(id) || names.next() == Some("pods"));
    is_kubelets.then(|| format!("{namespace}/{pod}/{container}"))
}
