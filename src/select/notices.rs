//! What the engines have to say about an input, besides its output and its errors.
//!
//! The engines never print to stderr. They leave a [`Notice`] for whoever is running them.

use std::cell::RefCell;
use std::ffi::OsStr;
use std::io::{self, IsTerminal};
use std::rc::Rc;

use crate::error::Result;
use crate::output::Console;
use crate::record::time::Trouble;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Notice {
    /// A pattern that is not ASCII found nothing in input that is not UTF-8.
    NotUtf8,
    /// There are several CRs and no LF.
    CarriageReturns,
    /// A pattern found nothing in input that has colour codes.
    Colours,
    /// A pattern found nothing, and has the `\|` of grep's basic syntax.
    EscapedBar,
    /// It is an archive that cannot be read, called this.
    Archive(&'static str),
    /// Some records may not have their true time, from this line on if lines are being numbered.
    Timestamps(Trouble, Option<u64>),
    /// No record is in the period. The input's run from `first` to `last`, in the local zone.
    EmptyPeriod { first: String, last: String, was_written_in_period: bool },
}

impl Notice {
    /// Finding nothing is normal under cron, where a word about it would send a mail.
    fn needs_terminal(&self) -> bool {
        matches!(self, Self::EmptyPeriod { .. } | Self::Colours | Self::EscapedBar)
    }

    /// What to tell the user, after the name of the input.
    fn message(&self) -> String {
        match self {
            Self::EmptyPeriod { first, last, was_written_in_period } => {
                let zone = "; it was written to in that period, so set TZ if it is in another zone";
                let zone = if *was_written_in_period { zone } else { "" };
                format!(
                    "hint: nothing is in the period; its records run from {first} to {last}{zone}"
                )
            }
            Self::Archive(name) => format!("hint: the input is {name}, which rtail cannot unpack"),
            Self::Colours => {
                "hint: the input has colour codes, which can hide a match; try --strip-ansi".into()
            }
            Self::EscapedBar => {
                r"hint: \| matches a bar; for either of two patterns, write |".into()
            }
            Self::NotUtf8 => {
                "hint: the input is not UTF-8; name its encoding with --encoding".into()
            }
            Self::CarriageReturns => {
                r"hint: the input has CRs but no LF; try --separator '\r'".into()
            }
            Self::Timestamps(Trouble::Unreadable(line), _) => format!(
                "warning: cannot read the timestamp in {line}, so such records get the time of the \
                 one before; describe it with --time-format"
            ),
            Self::Timestamps(Trouble::SpansYears(line), _) => format!(
                "warning: its timestamps have no year, and go back by months at {line}; \
                 the records before that may be a year older than they are taken to be"
            ),
        }
    }
}

/// The notices about one input that have not been shown yet. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct Notices(Rc<RefCell<Vec<Notice>>>);

impl Notices {
    pub(crate) fn add(&self, notices: impl IntoIterator<Item = Notice>) {
        self.0.borrow_mut().extend(notices);
    }

    /// Prints them, as being about the input called `name`.
    pub(crate) fn show(&self, name: &OsStr, console: &mut Console) -> Result<()> {
        let notices = self.take().into_iter();
        let mut wanted = notices.filter(|it| !it.needs_terminal() || io::stderr().is_terminal());
        wanted.try_for_each(|notice| console.remark(name, &notice.message()))
    }

    pub(crate) fn take(&self) -> Vec<Notice> {
        self.0.take()
    }
}
