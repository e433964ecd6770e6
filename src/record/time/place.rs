//! Where in a line its own timestamp stands, as opposed to a date that the message mentions.

use memchr::memmem;

use super::formats::{Format, Written};

/// A prefix longer than this is taken for a message.
const LONGEST_PREFIX: usize = 1024;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Place {
    /// At the start, perhaps behind a bracket or a colour.
    Start,
    /// As the value of this key, in JSON or logfmt.
    Value(Vec<u8>),
    /// Behind other fields.
    Behind { indented: bool },
}

/// An offset at which a timestamp could begin.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub(super) offset: usize,
    /// How many blank-separated fields end before it.
    pub(super) fields: usize,
    is_first: bool,
}

impl Place {
    /// The kind of place that `opening` is in `line`.
    pub(super) fn of(line: &[u8], opening: Opening) -> Self {
        let indented = is_indented(line);
        match key_before(&line[..opening.offset]) {
            Some(key) => Self::Value(key.to_vec()),
            None if opening.is_first && !indented => Self::Start,
            None => Self::Behind { indented },
        }
    }

    /// The timestamp at this place in `line`, behind at most `most_fields` fields.
    pub(super) fn read(
        &self,
        line: &[u8],
        format: Format<'_>,
        most_fields: usize,
    ) -> Option<Written> {
        let read_at = |offset: usize| format.read(&line[offset..]).map(|(written, _)| written);
        match self {
            Self::Start if is_indented(line) => None,
            Self::Start => {
                openings(line).take_while(|it| it.is_first).find_map(|it| read_at(it.offset))
            }
            Self::Behind { indented: false } if is_indented(line) => None,
            Self::Behind { .. } => openings(line)
                .take_while(|it| it.fields <= most_fields && it.offset <= LONGEST_PREFIX)
                .find_map(|it| read_at(it.offset)),
            Self::Value(key) => {
                let mut values = memmem::find_iter(line, key).filter_map(|at| {
                    let after = at + key.len();
                    let glue = line[after..].iter().take_while(|byte| b"\":= ".contains(byte));
                    let offset = after + glue.count();
                    (key_before(&line[..offset])? == key).then_some((at, read_at(offset)?))
                });
                // An object nested in the record may use the same key.
                let first = values.next()?;
                let outer = values.fold(first, |best, other| {
                    if depth(&line[..other.0]) < depth(&line[..best.0]) { other } else { best }
                });
                Some(outer.1)
            }
        }
    }
}

pub(super) fn is_indented(line: &[u8]) -> bool {
    matches!(line.first(), Some(b' ' | b'\t'))
}

fn depth(json: &[u8]) -> isize {
    json.iter().map(|byte| isize::from(*byte == b'{') - isize::from(*byte == b'}')).sum()
}

/// The start of the line and of each word or number in it, but not the parts of `1-2-3`.
pub(super) fn openings(line: &[u8]) -> impl Iterator<Item = Opening> {
    let mut next = Opening { offset: 0, fields: 0, is_first: true };
    std::iter::from_fn(move || {
        loop {
            let (here, rest) = (next, &line[next.offset..]);
            match rest {
                [] => return None,
                [0x1B, b'[', ..] => {
                    let letter = rest.iter().position(u8::is_ascii_alphabetic);
                    next.offset += letter.map_or(rest.len(), |index| index + 1);
                }
                [first, ..] if first.is_ascii_alphanumeric() => {
                    let continues = |(index, byte): &(usize, &u8)| {
                        byte.is_ascii_alphanumeric()
                            || (b"-/.".contains(byte) && rest[index - 1].is_ascii_digit())
                    };
                    next.offset += rest.iter().enumerate().take_while(continues).count();
                    next.is_first = false;
                    return Some(here);
                }
                [first, tail @ ..] => {
                    let is_blank = |byte: &u8| matches!(byte, b' ' | b'\t');
                    next.fields +=
                        usize::from(is_blank(first) && !tail.first().is_some_and(is_blank));
                    next.offset += 1;
                    // A `--time-format` may begin with the bracket around the timestamp.
                    if !is_blank(first) {
                        return Some(here);
                    }
                }
            }
        }
    })
}

/// The key whose value would start right after `before`: `"key": "`, `"key":` or ` key="`.
fn key_before(before: &[u8]) -> Option<&[u8]> {
    let before = before.strip_suffix(b"\"").unwrap_or(before);
    let (before, opener) = match before.strip_suffix(b"=") {
        Some(before) => (before, b' '),
        None => (before.trim_ascii_end().strip_suffix(b"\":")?, b'"'),
    };
    let in_key = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_@$.-".contains(byte);
    let (lead, key) =
        before.split_at(before.len() - before.iter().rev().take_while(in_key).count());
    (!key.is_empty() && lead.last().is_none_or(|byte| *byte == opener)).then_some(key)
}
