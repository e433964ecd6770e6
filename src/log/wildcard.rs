//! One name with the shell's wildcards in it.
//!
//! `?` and `[…]` match a character, where the glob crates that take any file name match a byte. So the
//! name is turned into a regex here.

use std::ffi::OsStr;
use std::fmt::Write;
use std::iter::Peekable;
use std::os::unix::ffi::OsStrExt;

use regex_automata::meta::Regex;
use regex_automata::util::syntax;

#[derive(Clone, Debug)]
pub(crate) struct Wildcard(Regex);

/// A character of a pattern, or a byte of it that is not UTF-8.
type Symbol = Result<char, u8>;

impl Wildcard {
    /// The error says what is wrong with `pattern`.
    pub(crate) fn parse(pattern: &[u8]) -> Result<Self, String> {
        let symbols = pattern.utf8_chunks().flat_map(|chunk| {
            chunk.valid().chars().map(Ok).chain(chunk.invalid().iter().copied().map(Err))
        });
        let (mut symbols, mut regex) = (symbols.peekable(), String::from("(?s)^"));
        while let Some(symbol) = symbols.next() {
            match symbol {
                Ok('*') => regex.push_str("(?-u:.*)"),
                Ok('?') => regex.push('.'),
                Ok('[') => push_class(&mut symbols, &mut regex)?,
                Ok('\\') => {
                    push_literal(symbols.next().ok_or("it ends in a backslash")?, &mut regex)
                }
                literal => push_literal(literal, &mut regex),
            }
        }
        regex.push('$');
        let compiled = Regex::builder().syntax(syntax::Config::new().utf8(false)).build(&regex);
        compiled.map(Self).map_err(|_| "it has a range that runs backward".into())
    }

    pub(crate) fn is_match(&self, name: &OsStr) -> bool {
        // A byte that is not UTF-8 counts as one character.
        self.0.is_match(name.as_bytes()) || self.0.is_match(name.to_string_lossy().as_bytes())
    }
}

fn push_literal(symbol: Symbol, regex: &mut String) {
    // Writing to a string cannot fail.
    let _ = match symbol {
        Ok(character) => write!(regex, r"\x{{{:X}}}", u32::from(character)),
        Err(byte) => write!(regex, r"(?-u:\x{byte:02X})"),
    };
}

/// Takes what comes after a `[`, up to its `]`.
fn push_class(
    symbols: &mut Peekable<impl Iterator<Item = Symbol>>,
    regex: &mut String,
) -> Result<(), &'static str> {
    regex.push('[');
    if symbols.next_if(|it| matches!(it, Ok('!' | '^'))).is_some() {
        regex.push('^');
    }
    let mut is_first = true;
    loop {
        match symbols.next().ok_or("it has a [ without a ]")? {
            Ok(']') if !is_first => break,
            Ok('-') if !is_first && symbols.peek() != Some(&Ok(']')) => regex.push('-'),
            Err(_) => return Err("what stands between [ and ] must be UTF-8"),
            member => push_literal(member, regex),
        }
        is_first = false;
    }
    regex.push(']');
    Ok(())
}
