//! Whether a line is indented, which shows that it goes on from the one before.

/// How rsyslog writes a tab.
const ESCAPED_TAB: &[u8] = b"#011";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Indent {
    None,
    /// It starts with what could be the padding of a header: one space before a short level or hour,
    /// or a few before the number of a process of Zabbix.
    Padded,
    Indented,
}

impl Indent {
    #[inline]
    pub(crate) fn of(line: &[u8]) -> Self {
        match line {
            [b' ', b' ', ..] if has_padded_number(line) => Self::Padded,
            [b'\t', ..] | [b' ', b' ' | b'\t', ..] => Self::Indented,
            [b' ', ..] => Self::Padded,
            [b'#', ..] if line.starts_with(ESCAPED_TAB) => Self::Indented,
            _ => Self::None,
        }
    }

    /// `line` without its indent.
    pub(crate) fn strip(mut line: &[u8]) -> &[u8] {
        while let Some(rest) = line.strip_prefix(ESCAPED_TAB) {
            line = rest;
        }
        line.trim_ascii_start()
    }
}

fn has_padded_number(line: &[u8]) -> bool {
    matches!(line.get(5..9), Some([b'0'..=b'9', b':', b'2', b'0']))
        && line[..5].iter().all(|byte| matches!(byte, b' ' | b'0'..=b'9'))
}
