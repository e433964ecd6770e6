//! Saying so when `--level` had no logger's levels to go by, since silence looks just like good news.

use super::{Notices, Plan};
use crate::error::{Error, ErrorKind, Result};
use crate::output::{Console, Warning, WarningKind};
use crate::record::{LevelCounts, Run};

/// A followed input is judged once it has had this many records.
const FEWEST_LIVE_RECORDS: u64 = 20;

/// Leaves an error if no record of a whole input has a level, and otherwise does as [`count`].
pub(crate) fn judge(plan: &Plan, counts: LevelCounts, notices: &Notices) {
    // Behind a carrier that is just a quiet day. `--to` may have stopped a pipe before its first
    // level, and a file must give the same answer.
    if counts.none == 0 || counts.has_any_level() || counts.carried > 0 || plan.to.is_some() {
        return count(plan, counts);
    }
    if notices.may_say_it_has_no_levels() {
        let cause = "no level found in its records; search them with --grep";
        notices.fail(Error::new(ErrorKind::Levels, cause));
    }
}

/// Adds `counts` to those of the whole run, unless that has had its note.
pub(crate) fn count(plan: &Plan, counts: LevelCounts) {
    if let Some(mut all) = plan.level_counts.get() {
        all += counts;
        plan.level_counts.set(Some(all));
    }
}

/// Returns true if a follower has read enough records for [`note_guesses`] to have something to say.
pub(crate) fn is_note_due(plan: &Plan) -> bool {
    plan.level_counts
        .get()
        .is_some_and(|all| all.total() >= FEWEST_LIVE_RECORDS && has_many_guesses(all))
}

/// Says, once in a run, if an empty answer rests on the words of over a tenth of the records.
pub(crate) fn note_guesses(plan: &Plan, selected_any: bool, console: &mut Console) -> Result<()> {
    let Some(all) = plan.level_counts.take().filter(|all| has_many_guesses(*all) && !selected_any)
    else {
        return Ok(());
    };
    let percent = 100 * (all.total() - all.given) / all.total();
    let message = format!(
        "note: nothing found; {percent}% of the records have no level from their logger, and were judged by their words"
    );
    console.warn(Warning::general(WarningKind::Levels, message))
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

    pub(crate) fn observe(&mut self, plan: &Plan, run: Run<'_>) {
        let Some(counts) = &mut self.counts else { return };
        let more = run.count_levels(&plan.layout);
        count(plan, more);
        *counts += more;
        self.counts.take_if(|counts| counts.has_any_level() && plan.level_counts.get().is_none());
    }

    /// Called when no more records will come.
    pub(crate) fn finish(&mut self, plan: &Plan, notices: &Notices) {
        if let Some(counts) =
            self.counts.take().filter(|it| self.sees_all && !it.has_any_level() && it.carried == 0)
        {
            judge(plan, counts, notices);
        }
    }
}
