//! Saying so when `--level` had no logger's levels to go by, since silence looks just like good news.

use super::{Notice, Notices, Plan};
use crate::error::{Error, ErrorKind};
use crate::record::{LevelCounts, Run};

/// A followed input is judged once it has had this many records.
const FEWEST_LIVE_RECORDS: u64 = 20;

/// Leaves an error if no record of a whole input has a level, and otherwise does as [`warn`].
pub(crate) fn judge(plan: &Plan, counts: LevelCounts, notices: &Notices) {
    // `--to` may have stopped a pipe before its first level, and a file must give the same answer.
    if counts.none == 0 || counts.has_any_level() || plan.to.is_some() {
        return warn(plan, counts, notices);
    }
    if notices.may_say_it_has_no_levels() {
        let cause = "no level found in its records; search them with --grep";
        notices.fail(Error::new(ErrorKind::Levels, cause));
    }
}

/// Leaves a warning if over a tenth of the records were judged by their words, once in a run.
pub(crate) fn warn(plan: &Plan, counts: LevelCounts, notices: &Notices) {
    if has_many_guesses(counts) && !plan.has_warned_of_guesses.replace(true) {
        let percent = 100 * (counts.total() - counts.given) / counts.total();
        notices.add([Notice::Guessed { percent }]);
    }
}

fn has_many_guesses(counts: LevelCounts) -> bool {
    counts.total() - counts.given > counts.total() / 10
}

/// Counts the levels of a followed input's new records, until there is nothing more to say.
pub(crate) struct LevelWatch {
    counts: Option<LevelCounts>,
    /// Whether those are all of the input's records, as in a pipe or a file that was empty.
    sees_all: bool,
}

impl LevelWatch {
    pub(crate) fn new(plan: &Plan) -> Self {
        Self { counts: plan.query.tests_levels().then(LevelCounts::default), sees_all: true }
    }

    /// Called after the backlog. A cursor remarks on levels only in a log's first run.
    pub(crate) fn start_after(&mut self, is_resumed: bool, had_text: bool) {
        self.counts.take_if(|_| is_resumed);
        self.sees_all = !had_text;
    }

    pub(crate) fn observe(&mut self, plan: &Plan, run: Run<'_>, notices: &Notices) {
        let Some(counts) = &mut self.counts else { return };
        *counts += run.count_levels(&plan.layout);
        if counts.total() >= FEWEST_LIVE_RECORDS && has_many_guesses(*counts) {
            warn(plan, *counts, notices);
            self.counts.take_if(|counts| counts.has_any_level());
        }
    }

    /// Called when no more records will come.
    pub(crate) fn finish(&mut self, plan: &Plan, notices: &Notices) {
        match self.counts.take() {
            Some(counts) if self.sees_all => judge(plan, counts, notices),
            Some(counts) => warn(plan, counts, notices),
            None => {}
        }
    }
}
