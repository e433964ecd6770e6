//! What a flag is: its names, its documentation, and what it does to the settings.

use crate::cli::request::Refusal;
use crate::cli::settings::Settings;
use crate::cli::values;

/// The flags of one step, under a heading in the help.
pub(in crate::cli) struct Section {
    pub(in crate::cli) heading: &'static str,
    pub(in crate::cli) flags: &'static [Flag],
}

pub(in crate::cli) struct Flag {
    pub(in crate::cli) short: Option<u8>,
    /// Empty if it has only a letter.
    pub(in crate::cli) long: &'static str,
    /// GNU tail has it too, so it can be abbreviated.
    pub(in crate::cli) is_gnu: bool,
    pub(in crate::cli) action: Action,
    /// It is among the few that `-h` lists. `--help` has them all.
    pub(in crate::cli) is_common: bool,
    /// One line about it; empty for a hidden flag.
    pub(in crate::cli) summary: &'static str,
    /// What `--help` and the man page add to that.
    pub(in crate::cli) details: &'static str,
}

/// What a flag takes, and what it does to the settings.
#[derive(Clone, Copy)]
pub(in crate::cli) enum Action {
    Switch(fn(&mut Settings)),
    /// A value, which the help calls by this name.
    Value(&'static str, fn(&mut Settings, &[u8]) -> Result<(), Refusal>),
    /// Optionally `=` and a value, which the help calls by this name.
    OptionalValue(&'static str, fn(&mut Settings, Option<&[u8]>) -> Result<(), Refusal>),
    /// Optionally `=` and one of these words, of which the first is the default.
    Keyword(&'static [&'static str], fn(&mut Settings, &str)),
}

impl Flag {
    pub(super) const fn new(long: &'static str, action: Action) -> Self {
        Self {
            short: None,
            long,
            is_gnu: false,
            is_common: false,
            action,
            summary: "",
            details: "",
        }
    }

    pub(super) const fn gnu(long: &'static str, action: Action) -> Self {
        Self { is_gnu: true, ..Self::new(long, action) }
    }

    pub(super) const fn short(self, letter: u8) -> Self {
        Self { short: Some(letter), ..self }
    }

    pub(super) const fn common(self) -> Self {
        Self { is_common: true, ..self }
    }

    pub(super) const fn help(self, summary: &'static str, details: &'static str) -> Self {
        Self { summary, details, ..self }
    }

    pub(in crate::cli) fn is_hidden(&self) -> bool {
        self.summary.is_empty()
    }

    pub(in crate::cli) fn apply(
        &self,
        settings: &mut Settings,
        value: Option<&[u8]>,
    ) -> Result<(), Refusal> {
        match self.action {
            Action::Switch(set) => set(settings),
            Action::Value(_, set) => set(settings, value.unwrap_or_default())?,
            Action::OptionalValue(_, set) => set(settings, value)?,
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
