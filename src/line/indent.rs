//! Whether a line is indented, which shows that it goes on from the one before.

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
            _ => Self::None,
        }
    }
}

fn has_padded_number(line: &[u8]) -> bool {
    matches!(line.get(5..9), Some([b'0'..=b'9', b':', b'2', b'0']))
        && line[..5].iter().all(|byte| matches!(byte, b' ' | b'0'..=b'9'))
}
