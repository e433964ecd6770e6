//! The name of a kind of record.

use std::fmt;
use std::str::FromStr;

use crate::error::Error;

/// The id of a [`Kind`](crate::Kind), which is written as eight hex digits.
///
/// It names the kind's text without what varies. So it holds from run to run and from log to log,
/// though not from release to release.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KindId(u32);

impl KindId {
    /// The id of the kind that has this signature or pattern.
    #[inline]
    pub(crate) fn of_key(key: u64) -> Self {
        Self((key >> 32) as u32)
    }
}

impl fmt::Display for KindId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08x}", self.0)
    }
}

impl FromStr for KindId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_id = text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        match u32::from_str_radix(text, 16) {
            Ok(number) if is_id => Ok(Self(number)),
            _ => Err(Error::query(format!(
                "invalid id {text:?}; an id is the eight hex digits in a row of --summary -v, or the \"id\" of --summary --json"
            ))),
        }
    }
}
