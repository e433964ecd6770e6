//! Saying so when `--level` could not see a record's level, since that looks just like good news.

use super::{Notice, Notices, Plan};
use crate::error::{Error, ErrorKind};
use crate::record::{LevelCounts, Run, count_levels};

/// A followed input is judged once it has had so many records.
const FEWEST_LIVE_RECORDS: u64 = 20;

/// Leaves an error or a warning, if the records that were read call for one.
pub(super) fn judge(counts: LevelCounts, notices: &Notices) {
    let LevelCounts { with, without } = counts;
    if with == 0 && without > 0 && notices.may_remark_on_levels() {
        notices.fail(Error::new(
            ErrorKind::Levels,
            "no level found in its records; search them with --grep",
        ));
    } else {
        warn(counts, notices);
    }
}

/// Leaves a warning if over a tenth of the records have no level.
pub(super) fn warn(counts: LevelCounts, notices: &Notices) {
    let LevelCounts { with, without } = counts;
    if lacks_many(counts) && notices.may_remark_on_levels() {
        notices.add([Notice::Unlevelled { percent: (100 * without) / (with + without) }]);
    }
}

fn lacks_many(counts: LevelCounts) -> bool {
    counts.without > (counts.with + counts.without) / 10
}

/// Counts the levels of a followed input's new records, until there is something to say.
pub(crate) struct LevelWatch(Option<LevelCounts>);

impl LevelWatch {
    pub(crate) fn new(plan: &Plan) -> Self {
        Self(plan.query.tests_levels().then(LevelCounts::default))
    }

    pub(crate) fn observe(&mut self, plan: &Plan, run: Run<'_>, notices: &Notices) {
        let Some(counts) = &mut self.0 else { return };
        *counts += count_levels(run.bytes, &plan.layout);
        if counts.with + counts.without >= FEWEST_LIVE_RECORDS && lacks_many(*counts) {
            self.finish(notices);
        }
    }

    /// Hears that no more records will come.
    pub(crate) fn finish(&mut self, notices: &Notices) {
        if let Some(counts) = self.0.take() {
            judge(counts, notices);
        }
    }
}
