//! Printing the selection from each operand once.

use crate::error::Result;
use crate::log::Log;
use crate::output::{Console, quote};
use crate::select::{Job, Notices, Plan};

/// Returns whether anything was selected.
pub(super) fn print(
    plan: &Plan,
    logs: &[Log],
    names_inputs: bool,
    console: &mut Console,
) -> Result<bool> {
    let (style, mut selected_any) = (plan.query.print, false);
    for (index, log) in logs.iter().enumerate() {
        let name = log.name();
        let label = names_inputs.then(|| quote::header_name(name));
        let (mut printer, notices) = (plan.printer(), Notices::default());
        printer.name(name, index);
        if style.file_names && selected_any {
            printer.follow_other_output();
        }
        console.progress.begin(name);
        let out = &mut console.out;
        let outcome = log.open().and_then(|file| {
            if let Some(label) = label.as_ref().filter(|_| !style.count) {
                out.write_header(label, style.color)?;
            }
            let outcome =
                Job { plan, printer: &mut printer, out, notices: &notices }.run_file(&file);
            printer.finish(outcome, label.as_deref(), out)
        });
        selected_any |= printer.selected_any();
        notices.show(name, console)?;
        outcome.or_else(|error| console.report(name, error))?;
    }
    Ok(selected_any)
}
