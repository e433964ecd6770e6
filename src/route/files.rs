//! The files of a log as parts, handed out from the newest back.

use std::time::SystemTime;

use super::part::Part;
use super::set::FileSet;
use crate::error::Result;
use crate::log::{Fifo, Log, Reach};
use crate::select::{Notice, Notices, Plan};

/// Lets `find` go through the files of `log`, and leaves notices about those that cannot be opened.
pub(crate) fn explore<T>(
    plan: &Plan,
    log: &Log,
    reach: Reach,
    notices: &Notices,
    mut find: impl FnMut(&mut FileSet<'_>) -> Result<T>,
) -> Result<T> {
    let may_not_wait = plan.stays_open() || log.is_in_directory();
    let fifo = if may_not_wait { Fifo::OpenAtOnce } else { Fifo::AwaitWriter };
    let (found, faults) = FileSet::explore(plan, log, reach, fifo, |set| find(set))?;
    if faults.has_doubtful_order {
        notices.add([Notice::DoubtfulOrder]);
    }
    for name in faults.copies {
        notices.add_about_file(&name, Notice::Copy(log.name().to_owned()));
    }
    for failure in faults.failures.into_iter().rev() {
        notices.fail(failure);
    }
    Ok(found)
}

pub(crate) enum Files<'a, 's> {
    /// These parts, oldest first.
    Chosen(Vec<Part>),
    /// All of each file, which is opened only when it is asked for.
    Set { set: &'a mut FileSet<'s>, operand: usize, handed_out: usize },
}

impl<'a, 's> Files<'a, 's> {
    /// The files of the log that is operand number `operand`.
    pub(crate) fn of_set(set: &'a mut FileSet<'s>, operand: usize) -> Self {
        Self::Set { set, operand, handed_out: 0 }
    }

    pub(super) fn next_older(&mut self, plan: &Plan) -> Result<Option<Part>> {
        match self {
            Self::Chosen(parts) => Ok(parts.pop()),
            Self::Set { set, operand, handed_out } => {
                let Some(file) = set.get(*handed_out)? else { return Ok(None) };
                *handed_out += 1;
                Part::new(plan, file, *operand).map(Some)
            }
        }
    }

    pub(super) fn has_older(&mut self) -> Result<bool> {
        match self {
            Self::Chosen(parts) => Ok(!parts.is_empty()),
            Self::Set { set, handed_out, .. } => Ok(set.get(*handed_out)?.is_some()),
        }
    }

    /// When the last write was to any of the files that are left.
    pub(super) fn last_write_to_older(&mut self) -> Result<Option<SystemTime>> {
        match self {
            Self::Chosen(parts) => Ok(parts.iter().filter_map(|part| part.file().modified).max()),
            Self::Set { set, handed_out, .. } => set.last_write_beyond(*handed_out),
        }
    }

    /// Returns true if the log is known to be a single file, without listing its directory. Call it
    /// before taking any file.
    pub(super) fn is_one_file(&self) -> bool {
        match self {
            Self::Chosen(parts) => parts.len() == 1,
            Self::Set { set, .. } => set.is_one_file(),
        }
    }

    /// All that are left, newest first.
    pub(super) fn take_all(&mut self, plan: &Plan) -> Result<Vec<Part>> {
        let mut parts = Vec::new();
        while let Some(part) = self.next_older(plan)? {
            parts.push(part);
        }
        Ok(parts)
    }
}
