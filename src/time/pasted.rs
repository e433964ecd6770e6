//! A timestamp that was pasted from a log into `--since` or `--until`.

use super::lexer::{self, Lexer, Token};
use super::stamp::{Minute, Stamp};

/// Returns true if `text` is one timestamp or date and nothing else, but for brackets or quotes
/// around it.
pub(crate) fn is_timestamp(text: &str, custom_format: Option<&str>) -> bool {
    read(text, custom_format).is_some()
}

pub(super) fn read(text: &str, custom_format: Option<&str>) -> Option<Token> {
    let bare = text.trim_matches(|c: char| c.is_whitespace() || "[]<>\"',:".contains(c));
    let whole = |text: &str, custom_format| {
        Lexer { custom_format }.read(text.as_bytes()).filter(|it| it.len == text.len())
    };
    let date = || {
        let (days, shape, len) =
            lexer::lone_date(bare.as_bytes()).filter(|it| it.2 == bare.len())?;
        let stamp = Stamp::Civil { minute: Minute { days, ..Minute::default() }, nanos: 0 };
        Some(Token { stamp, shape, len, head: None })
    };
    whole(text, custom_format)
        .or_else(|| whole(bare, custom_format))
        .or_else(|| whole(bare, None))
        .or_else(date)
}
