//! What the engines have to say about an input, besides its output and its errors.
//!
//! The engines never print to stderr. They leave a [`Notice`] for whoever is running them.

use std::cell::RefCell;
use std::rc::Rc;

use crate::record::time::Trouble;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Notice {
    /// A pattern that is not ASCII found nothing in input that is not UTF-8.
    NotUtf8,
    /// There are several CRs and no LF.
    CarriageReturns,
    /// Some records may not have their true time, from this line on if lines are being numbered.
    Timestamps(Trouble, Option<u64>),
}

impl Notice {
    /// What to tell the user, after the name of the input.
    pub(crate) fn message(&self) -> String {
        match self {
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

    pub(crate) fn take(&self) -> Vec<Notice> {
        self.0.take()
    }
}
