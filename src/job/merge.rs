//! Printing the selection from all operands, merged by time.

use crate::error::Result;
use crate::log::Log;
use crate::merge::MergeRoute;
use crate::open::{OpenLog, open};
use crate::output::Console;
use crate::registry::Store;
use crate::registry::Table;
use crate::select::{Notices, Plan, Printing};

/// Returns whether anything was selected.
pub(super) fn merge(
    plan: &Plan,
    logs: &[Log],
    mut cursor: Option<&mut (Store, Table)>,
    console: &mut Console,
) -> Result<bool> {
    let (mut routes, mut all_progress) = (Vec::new(), Vec::new());
    for (operand, log) in logs.iter().enumerate() {
        let notices = Notices::default();
        let opened = open(plan, log, operand, cursor.as_mut().map(|(_, table)| table), &notices);
        notices.show(log.name(), console)?;
        match opened {
            Ok(OpenLog { route, progress, .. }) => {
                routes.push((operand, route));
                all_progress.push(progress);
            }
            Err(error) => console.report(log.name(), error)?,
        }
    }
    let merge = MergeRoute::find(plan, routes)?;
    let mut printer = plan.printer();
    let outcome = merge.run(&mut Printing { printer: &mut printer, out: &mut console.out });
    printer.finish(outcome, None, &mut console.out)?;
    console.write_summary(plan.query.print, logs.len() > 1)?;
    for (operand, route) in &merge.inputs {
        let log = &logs[*operand];
        route.findings.give_hints(plan, log, printer.selected(), &route.notices, console);
        route.notices.show(log.name(), console)?;
    }
    if let Some((store, table)) = cursor {
        store.prepare_to_save();
        for ((operand, route), progress) in merge.inputs.iter().zip(&mut all_progress) {
            let log = &logs[*operand];
            progress.start_at(route);
            if let Err(error) = progress.record(plan) {
                console.report(log.name(), error)?;
            }
        }
        store.save(table, console)?;
    }
    Ok(printer.selected_any())
}
