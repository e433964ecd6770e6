//! Putting a query to several logs: the one path of the command and of the library.
//!
//! A [`Job`] has the logs that the operands and globs stand for, and the cursor if there is one. It
//! prints each in turn, merges them, or follows them. Whatever comes of that goes to a [`Console`].

mod gather;
mod print;

use std::ffi::OsString;

use crate::error::{Error, ErrorKind, Result};
use crate::follow::{self, FollowOutcome, StopRequest, Task};
use crate::log::glob::Glob;
use crate::log::{self, Log};
use crate::output::Console;
use crate::query::{CursorOptions, FollowOptions};
use crate::registry::Registry;
use crate::registry::Store;
use crate::select::Plan;

use gather::Gathered;
pub(crate) use print::list_files;

pub(crate) struct Job<'a> {
    plan: &'a Plan,
    /// The operands, and then the matches of each glob.
    pub(crate) logs: Vec<Log>,
    globs: Vec<Glob>,
    cursor: Option<(Store, Registry)>,
    /// Whether some log of a directory is too old to be opened, and so has answered that it has nothing.
    has_old_logs: bool,
}

impl<'a> Job<'a> {
    /// Opens the cursor, and finds the logs. Each of `globs` is a pattern and what it stands for.
    pub(crate) fn gather(
        plan: &'a Plan,
        operands: Vec<Log>,
        globs: &[(OsString, Vec<Glob>)],
        cursor: Option<&CursorOptions>,
        console: &mut Console,
    ) -> Result<Self> {
        log::forget_directories();
        let mut cursor = cursor.map(Store::open).transpose()?;
        let (mut operands, mut globs) = (operands, globs.to_vec());
        if plan.query.has_directories {
            let registry = cursor.as_ref().map(|(_, registry)| registry);
            gather::turn_directories_into_globs(&mut operands, &mut globs, registry, console)?;
        }
        let Gathered { logs, has_old_logs } =
            gather::gather(&plan.query, operands, &globs, cursor.as_mut(), console)?;
        if let Some((_, registry)) = &mut cursor {
            registry.start_with(&logs);
            registry.check_other_logs();
        }
        let globs = globs.into_iter().flat_map(|(_, globs)| globs).collect();
        Ok(Self { plan, logs, globs, cursor, has_old_logs })
    }

    /// Returns true if it has, or may come to have, more than one log.
    pub(crate) fn has_several_logs(&self) -> bool {
        self.logs.len() > 1 || !self.globs.is_empty()
    }

    pub(crate) fn has_no_logs(&self) -> bool {
        self.logs.is_empty() && self.globs.is_empty()
    }

    /// Reads the logs once, and returns whether anything was selected.
    pub(crate) fn print(mut self, names_inputs: bool, console: &mut Console) -> Result<bool> {
        let selected_any = if self.plan.query.merges {
            print::merge(self.plan, &self.logs, self.cursor.as_mut(), console)?
        } else {
            print::print(self.plan, &self.logs, names_inputs, self.cursor.as_mut(), console)?
        };
        let has_failed = |log: &Log| console.unasked.has_failed(log.name());
        if self.plan.query.has_directories && !self.has_old_logs && self.logs.iter().all(has_failed)
        {
            let cause = console.unasked.explain_failure();
            console.fail_with(Error::new(ErrorKind::Open, cause))?;
        }
        console.account_for_unasked()?;
        Ok(selected_any)
    }

    pub(crate) fn follow(
        self,
        options: &FollowOptions,
        stop: Option<&dyn StopRequest>,
        has_headers: bool,
        console: &mut Console,
    ) -> Result<FollowOutcome> {
        let Self { plan, logs, globs, cursor, .. } = self;
        let task = Task { logs: &logs, globs: &globs, options, has_headers, cursor, stop };
        follow::follow(plan, task, console)
    }
}
