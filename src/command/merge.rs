//! Printing the selection from all operands, merged by time.

use crate::cursor::Cursor;
use crate::log::Log;
use crate::open::{OpenLog, open};
use crate::output::Console;
use crate::select::{MergeRoute, Notices, Plan, Printing};

/// Returns whether anything was selected.
pub(super) fn merge(
    plan: &Plan,
    logs: &[Log],
    cursor: Option<&mut Cursor>,
    console: &mut Console,
) -> anyhow::Result<bool> {
    let (mut routes, mut ledgers) = (Vec::new(), Vec::new());
    for (operand, log) in logs.iter().enumerate() {
        let notices = Notices::default();
        let opened = open(plan, log, operand, cursor.as_deref(), &notices);
        notices.show(log.name(), console)?;
        match opened {
            Ok(OpenLog { route, ledger }) => {
                routes.push((operand, route));
                ledgers.extend(ledger);
            }
            Err(error) => console.report(log.name(), error)?,
        }
    }
    let merge = MergeRoute::find(plan, routes)?;
    let mut printer = plan.printer();
    let outcome = merge.run(&mut Printing { printer: &mut printer, out: &mut console.out });
    printer.finish(outcome, None, &mut console.out)?;
    for (operand, route) in &merge.inputs {
        let log = &logs[*operand];
        route.findings.give_hints(plan, log, printer.selected(), &route.notices);
        route.notices.show(log.name(), console)?;
    }
    if let Some(cursor) = cursor {
        for ((operand, route), ledger) in merge.inputs.iter().zip(&mut ledgers) {
            let log = &logs[*operand];
            ledger.start_at(route);
            if let Err(error) = cursor.record(plan, log, ledger, || true) {
                console.report(log.name(), error)?;
            }
        }
        cursor.save(&mut console.out)?;
    }
    Ok(printer.selected_any())
}
