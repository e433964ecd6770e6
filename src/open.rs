//! The one way in: from a log to the route that a query takes through its files.
//!
//! Printing, merging, following and the library all start here. A cursor narrows the files before the
//! route is found, and a follower leaves the read open at its end.

use crate::cursor::{Cursor, Ledger};
use crate::error::Result;
use crate::log::{Log, Reach};
use crate::select::{self, Beginning, Files, Notices, Plan, Route};

pub(crate) struct OpenLog<'p> {
    pub(crate) route: Route<'p>,
    /// Under a cursor, how far each file has been dealt with.
    pub(crate) ledger: Option<Ledger>,
}

/// Opens `log`, which is operand number `operand`, as far back as the query needs it.
pub(crate) fn open<'p>(
    plan: &'p Plan,
    log: &Log,
    operand: usize,
    cursor: Option<&Cursor>,
    notices: &Notices,
) -> Result<OpenLog<'p>> {
    let Some(cursor) = cursor else {
        let route = select::explore(plan, log, reach(plan, log), notices, |set| {
            Route::find(plan, Files::of_set(set, operand), Beginning::OfInput, notices)
        })?;
        return Ok(OpenLog { route, ledger: None });
    };
    let window = cursor.window(plan, log, operand, notices)?;
    let beginning = if window.is_first { Beginning::OfInput } else { Beginning::Resumed };
    let mut route = Route::find(plan, Files::Chosen(window.parts), beginning, notices)?;
    if beginning == Beginning::Resumed && plan.query.keep_head > 0 {
        route.add_header(log, operand)?;
    }
    Ok(OpenLog { route, ledger: Some(window.ledger) })
}

fn reach(plan: &Plan, log: &Log) -> Reach {
    if log.is_rotated() {
        Reach::Predecessors
    } else if plan.stays_open() || plan.query.merges {
        // Such a read lasts long enough for a rotation to be likely.
        Reach::FileOrCopy
    } else {
        Reach::File
    }
}
