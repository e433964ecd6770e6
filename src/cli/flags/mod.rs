//! What a flag is. `table` lists them all.

mod table;

pub(super) use table::SECTIONS;

use super::{Refusal, Settings, values};

/// The flags of one step, under a heading in the help.
pub(super) struct Section {
    pub(super) heading: &'static str,
    pub(super) flags: &'static [Flag],
}

pub(super) struct Flag {
    pub(super) short: Option<u8>,
    /// Empty if it has only a letter.
    pub(super) long: &'static str,
    /// GNU tail has it too, so it can be abbreviated.
    pub(super) is_gnu: bool,
    pub(super) action: Action,
    /// Few need it, so `-h` leaves it to `--help`.
    pub(super) is_rare: bool,
    /// One line for `-h`; empty for a hidden flag.
    pub(super) summary: &'static str,
    /// What `--help` and the man page add to that.
    pub(super) details: &'static str,
}

/// What a flag takes, and what it does to the settings.
#[derive(Clone, Copy)]
pub(super) enum Action {
    Switch(fn(&mut Settings)),
    /// A value, which the help calls by this name.
    Value(&'static str, fn(&mut Settings, &[u8]) -> Result<(), Refusal>),
    /// Optionally `=` and one of these words, of which the first is the default.
    Keyword(&'static [&'static str], fn(&mut Settings, &str)),
}

pub(super) fn all() -> impl Iterator<Item = &'static Flag> {
    SECTIONS.iter().flat_map(|section| section.flags)
}

impl Flag {
    const fn new(long: &'static str, action: Action) -> Self {
        Self { short: None, long, is_gnu: false, is_rare: false, action, summary: "", details: "" }
    }

    const fn gnu(long: &'static str, action: Action) -> Self {
        Self { is_gnu: true, ..Self::new(long, action) }
    }

    const fn short(self, letter: u8) -> Self {
        Self { short: Some(letter), ..self }
    }

    const fn rare(self) -> Self {
        Self { is_rare: true, ..self }
    }

    const fn help(self, summary: &'static str, details: &'static str) -> Self {
        Self { summary, details, ..self }
    }

    pub(super) fn is_hidden(&self) -> bool {
        self.summary.is_empty()
    }

    pub(super) fn apply(
        &self,
        settings: &mut Settings,
        value: Option<&[u8]>,
    ) -> Result<(), Refusal> {
        match self.action {
            Action::Switch(set) => set(settings),
            Action::Value(_, set) => set(settings, value.unwrap_or_default())?,
            Action::Keyword(words, set) => {
                set(
                    settings,
                    value.map_or(Ok(words[0]), |it| values::keyword(it, self.long, words))?,
                );
            }
        }
        Ok(())
    }
}
