//! What the engines have to say about an input, besides its output and its errors.
//!
//! The engines never print to stderr. They leave a [`Notice`] for whoever is running them.

use std::cell::{Cell, RefCell};
use std::ffi::{OsStr, OsString};
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::output::{Console, Warning, WarningKind, quote};
use crate::record::Origin;
use crate::time::Trouble;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Notice {
    /// A pattern that is not ASCII found nothing in input that is not UTF-8.
    NotUtf8,
    /// There are several CRs and no LF.
    CarriageReturns,
    /// A pattern found nothing in input that has colour codes.
    Colours,
    /// A pattern found nothing in a container's log.
    Envelopes,
    /// A pattern found nothing, and has the `\|` of grep's basic syntax.
    EscapedBar,
    /// No record matches the pattern of this flag, which is `--from` or `--from-last`.
    NoStart(&'static str),
    /// It was written by Docker's `local` logging driver.
    DockersOwnFormat,
    /// It is an archive that cannot be read, called this.
    Archive(&'static str),
    /// Some records may not have their true time, from this line on if lines are being numbered.
    Timestamps(Trouble, Option<u64>),
    /// The predecessor with this number is missing, after the file with this name.
    Gap { number: u64, after: OsString },
    /// A search or a period went back to the start of a file that has predecessors.
    HasPredecessors,
    /// `--since` went back to the start of a file whose predecessor was written in the period.
    PeriodHasPredecessors,
    /// A rotated log had no predecessor where the answer needed one.
    NoPredecessors,
    /// Only the names of a log's files could put them in order, and their mtimes say otherwise.
    DoubtfulOrder,
    /// A cursor's place is in none of the log's files.
    PlaceLost,
    /// It is left out, as a copy of the file with this name.
    Copy(OsString),
    /// For `--debug`: where a file is read from, and why.
    Explanation(String),
    /// An archive stops short, and has only just been changed.
    BeingWritten,
    /// A followed input of a merge has text, and no timestamp that can be read.
    NoTimestampYet,
    /// The last records of a pipe have been waited for, and it has not ended.
    EndlessPipe,
    /// Its records are shown without their times, for this reason.
    NoTimes(String),
    /// The last record fits the mtime as UTC, and not as local time.
    SeemsToBeUtc,
    /// The time of an input of a merge goes back by more than the allowance.
    OutOfOrder,
    /// No record is in the period. The text says where they are.
    EmptyPeriod(String),
}

impl Notice {
    /// Finding nothing is normal under cron, where a word about it would send a mail.
    fn needs_terminal(&self) -> bool {
        matches!(
            self,
            Self::Colours
                | Self::Envelopes
                | Self::EscapedBar
                | Self::EndlessPipe
                | Self::NoStart(_)
        )
    }

    fn kind(&self) -> WarningKind {
        match self {
            Self::Gap { .. } | Self::PlaceLost | Self::PeriodHasPredecessors => WarningKind::Gap,
            Self::DoubtfulOrder | Self::OutOfOrder => WarningKind::Order,
            Self::Timestamps(..) | Self::NoTimestampYet | Self::NoTimes(_) | Self::SeemsToBeUtc => {
                WarningKind::Timestamps
            }
            Self::BeingWritten => WarningKind::Postponed,
            Self::NotUtf8
            | Self::CarriageReturns
            | Self::Colours
            | Self::Envelopes
            | Self::EscapedBar
            | Self::Copy(_)
            | Self::Explanation(_)
            | Self::NoStart(_)
            | Self::DockersOwnFormat
            | Self::Archive(_)
            | Self::HasPredecessors
            | Self::NoPredecessors
            | Self::EndlessPipe
            | Self::EmptyPeriod(_) => WarningKind::Content,
        }
    }

    /// What to tell the user, after the name of the input.
    fn message(&self) -> String {
        match self {
            Self::EmptyPeriod(text) => format!("hint: nothing is in the period; {text}"),
            Self::Gap { number, after } => format!(
                "warning: number {number} is missing after {}, so some records may be missing too",
                quote::name_if_needed(after)
            ),
            Self::HasPredecessors => {
                "hint: older records are in its rotated files; add --rotated to read those too"
                    .into()
            }
            Self::PeriodHasPredecessors => "warning: it was rotated in the period, so earlier records are left out; add --rotated to read those too".into(),
            Self::NoPredecessors => "hint: it has no rotated files under the usual names; if there are some, name them with --rotated=PATTERN".into(),
            Self::DoubtfulOrder => "warning: its rotated files are read in the order of their names, which their mtimes contradict; --debug lists them".into(),
            Self::PlaceLost => "warning: the cursor's place is gone, so records may have been lost; going on with all that may be newer. If its rotated files are elsewhere, name them with --rotated=PATTERN".into(),
            Self::Copy(original) => format!(
                "note: it is left out, as a copy of the start of {}",
                quote::name_if_needed(original)
            ),
            Self::Explanation(text) => text.clone(),
            Self::BeingWritten => "warning: it is still being written, so it is left for a later run".into(),
            Self::NoTimestampYet => "warning: no timestamp found so far, so its records are printed as they come; describe one with --time-format".into(),
            Self::EndlessPipe => "hint: its last lines are printed only when the pipe ends; to see each as it comes, add -n +1".into(),
            Self::NoTimes(cause) => format!("warning: cannot tell the times of its records: {cause}"),
            Self::SeemsToBeUtc => "warning: its timestamps name no zone and are read as local time, but its mtime suggests UTC; if so, add --log-zone UTC".into(),
            Self::OutOfOrder => "warning: its time goes back by over 5 minutes, so the merge is out of order".into(),
            Self::Timestamps(Trouble::Doubtful(line), _) => format!(
                "warning: cannot tell whether the date in {line} is that line's own time, so such \
                 records get the time of the one before"
            ),
            Self::Archive(name) => format!("hint: the input is {name}, which rtail cannot unpack"),
            Self::NoStart(flag) => format!("hint: no record matches {flag}"),
            Self::DockersOwnFormat => "hint: it is in the binary format of Docker's local driver; read it with docker logs".into(),
            Self::Colours => {
                "hint: the input has colour codes, which can hide a match; try --strip-ansi".into()
            }
            Self::Envelopes => "hint: it is a container's log, in which escapes and split lines can hide a match; try --unwrap".into(),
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

/// What there is to say about one input and has not been shown yet. Clones share it.
#[derive(Clone, Default)]
pub(crate) struct Notices(Rc<Pending>);

#[derive(Default)]
struct Pending {
    items: RefCell<Vec<Item>>,
    has_said_it_has_no_levels: Cell<bool>,
}

enum Item {
    /// The name is that of the file concerned, if the input has several.
    Notice(Notice, Option<OsString>),
    /// One of the input's files could not be read, and the others were.
    Failure(Error),
}

impl Notices {
    pub(crate) fn add(&self, notices: impl IntoIterator<Item = Notice>) {
        self.0
            .items
            .borrow_mut()
            .extend(notices.into_iter().map(|notice| Item::Notice(notice, None)));
    }

    /// Returns true only once, since that is enough however long an input is followed.
    pub(crate) fn may_say_it_has_no_levels(&self) -> bool {
        !self.0.has_said_it_has_no_levels.replace(true)
    }

    pub(crate) fn add_about(&self, origin: Option<&Origin>, notice: Notice) {
        self.0.items.borrow_mut().push(Item::Notice(notice, origin.map(|it| it.name.clone())));
    }

    pub(crate) fn add_about_file(&self, name: &OsStr, notice: Notice) {
        self.0.items.borrow_mut().push(Item::Notice(notice, Some(name.to_owned())));
    }

    pub(crate) fn fail(&self, error: Error) {
        self.0.items.borrow_mut().push(Item::Failure(error));
    }

    /// Drops the warning about the order of a log's files.
    pub(crate) fn forget_doubtful_order(&self) {
        self.0
            .items
            .borrow_mut()
            .retain(|item| !matches!(item, Item::Notice(Notice::DoubtfulOrder, _)));
    }

    /// Prints them, as being about the input called `name`.
    pub(crate) fn show(&self, name: &OsStr, console: &mut Console) -> Result<()> {
        self.0.items.take().into_iter().try_for_each(|item| match item {
            Item::Notice(notice, _) if notice.needs_terminal() && !console.has_terminal() => Ok(()),
            Item::Notice(notice, file) => {
                let name = file.as_deref().unwrap_or(name);
                let message = format!("{}: {}", quote::name_if_needed(name), notice.message());
                console.warn(Warning::new(notice.kind(), name, message))
            }
            Item::Failure(error) => console.report(name, error),
        })
    }

    /// Takes the notices, and leaves the failures.
    pub(crate) fn take(&self) -> Vec<Notice> {
        let mut items = self.0.items.borrow_mut();
        let notices = items.extract_if(.., |item| matches!(item, Item::Notice(..)));
        notices
            .filter_map(|item| if let Item::Notice(notice, _) = item { Some(notice) } else { None })
            .collect()
    }

    /// Takes everything, and returns the first failure.
    pub(crate) fn take_failure(&self) -> Option<Error> {
        self.0
            .items
            .take()
            .into_iter()
            .find_map(|item| if let Item::Failure(error) = item { Some(error) } else { None })
    }
}
