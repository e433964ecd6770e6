//! Printing the selection from all operands, merged by time.

use crate::cursor::{Cursor, Ledger};
use crate::error::Result;
use crate::log::Log;
use crate::output::Console;
use crate::select::{MergeInput, MergeRoute, Notices, Plan, Printing};

/// Returns whether anything was selected.
pub(super) fn merge(
    plan: &Plan,
    logs: &[Log],
    mut cursor: Option<&mut Cursor>,
    console: &mut Console,
) -> anyhow::Result<bool> {
    let (mut inputs, mut ledgers, mut is_first) = (Vec::new(), Vec::<Ledger>::new(), true);
    for (operand, log) in logs.iter().enumerate() {
        let notices = Notices::default();
        let opened: Result<_> = match &cursor {
            Some(cursor) => cursor.window(plan, log, operand, &notices).map(|window| {
                is_first &= window.is_first;
                ledgers.push(window.ledger);
                MergeInput { operand, parts: window.parts, notices: notices.clone() }
            }),
            None => MergeInput::open(plan, log, operand, &notices),
        };
        notices.show(log.name(), console)?;
        opened
            .map(|input| inputs.push(input))
            .or_else(|error| console.report(log.name(), error))?;
    }
    let route = MergeRoute::find(plan, inputs, is_first)?;
    let mut printer = plan.printer();
    let outcome = route.run(&mut Printing { printer: &mut printer, out: &mut console.out });
    printer.finish(outcome, None, &mut console.out)?;
    for input in &route.inputs {
        input.notices.show(logs[input.operand].name(), console)?;
    }
    if let Some(cursor) = &mut cursor {
        for (input, ledger) in route.inputs.iter().zip(&mut ledgers) {
            let log = &logs[input.operand];
            input.parts.first().into_iter().for_each(|first| ledger.start_at(first));
            cursor
                .record(plan, log, ledger, || true)
                .or_else(|error| console.report(log.name(), error))?;
        }
        cursor.save(&mut console.out)?;
    }
    Ok(printer.selected_any())
}
