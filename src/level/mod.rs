//! The levels of records: how they are spelt, and how one is told where a logger gave none.
//!
//! People take an empty answer to mean that nothing went wrong, so doubt shows a record.
//!
//! | file | what it knows |
//! |---|---|
//! | `spelling` | every word, letter and number that stands for a level |
//! | `guess` | the word that decides in a record with no level of its logger's |
//! | `trace` | the lines of stack traces and crashes, which raise a record to `error` |
//! | `clue`, `prefixed` | where such lines stand behind a prefix that rtail does not know |

mod clue;
mod guess;
pub(crate) mod prefixed;
mod spelling;
pub(crate) mod trace;

pub(crate) use clue::Clue;
pub(crate) use guess::{guess, is_keyword};
pub use spelling::Level;
pub(crate) use spelling::{
    Clarity, Scale, is_level, of_letter, of_number, of_stepped_word, of_value, of_word,
};
