//! The options, as one table from which the parser, the help and the completions all work.

mod flag;
mod table;

pub(super) use flag::{Action, Flag};
pub(super) use table::SECTIONS;

pub(super) fn all() -> impl Iterator<Item = &'static Flag> {
    SECTIONS.iter().flat_map(|section| section.flags)
}
