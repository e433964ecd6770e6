//! Reading all operands once, and printing the selection: from each in turn, or merged by time.
//!
//! A summary is printed after the last input.

use crate::error::Result;
use crate::log::{Log, Reach};
use crate::merge::MergeRoute;
use crate::open::{OpenLog, open};
use crate::output::{Console, Printer, quote};
use crate::registry::{Registry, Store};
use crate::route;
use crate::select::{Notices, Plan, Printing};

/// One operand, and what its output is marked with.
struct LabelledLog<'a> {
    log: &'a Log,
    number: usize,
    /// What stands in its header or before its count, if it gets either.
    label: Option<Vec<u8>>,
    notices: Notices,
}

/// Returns whether anything was selected.
pub(super) fn print(
    plan: &Plan,
    logs: &[Log],
    names_inputs: bool,
    mut cursor: Option<&mut (Store, Registry)>,
    console: &mut Console,
) -> Result<bool> {
    let mut selected_any = false;
    for (number, log) in logs.iter().enumerate() {
        let label = names_inputs.then(|| quote::header_name(log.name()));
        let operand = LabelledLog { log, number, label, notices: Notices::default() };
        let mut printer = plan.printer();
        if plan.query.print.file_names && selected_any {
            printer.follow_other_output();
        }
        console.progress.begin(log.name());
        let outcome = print_one(plan, &operand, cursor.as_deref_mut(), &mut printer, console);
        selected_any |= printer.selected_any();
        operand.notices.show(log.name(), console)?;
        if let Err(error) = outcome {
            console.report(log.name(), error)?;
        }
    }
    write_summary(plan, console)?;
    Ok(selected_any)
}

fn write_summary(plan: &Plan, console: &mut Console) -> Result<()> {
    plan.summary.as_ref().map_or(Ok(()), |summary| console.write_summary(&mut summary.borrow_mut()))
}

fn print_one<'p>(
    plan: &'p Plan,
    LabelledLog { log, number, label, notices }: &LabelledLog<'_>,
    cursor: Option<&mut (Store, Registry)>,
    printer: &mut Printer<'p>,
    console: &mut Console,
) -> Result<()> {
    let (store, registry) = cursor.map(|(store, registry)| (store, registry)).unzip();
    let OpenLog { mut route, mut progress, .. } = open(plan, log, *number, registry, notices)?;
    progress.start_at(&route);
    if log.is_stdin() {
        route.leave_file_at_its_end()?;
    }
    let (out, style) = (&mut console.out, plan.query.print);
    match label {
        // Under cron, a header alone would send a mail.
        Some(label) if !style.count && store.is_some() => printer.promise_header(label),
        Some(label) if !style.count => out.write_header(label, style.color)?,
        _ => {}
    }
    let outcome = route.print(&mut Printing { printer, out });
    printer.finish(outcome, label.as_deref(), out)?;
    route.findings.give_hints(plan, log, printer.selected(), notices, console);
    if store.is_some_and(|store| !store.is_dry_run()) {
        progress.record(plan)?;
    }
    Ok(())
}

/// Says which files each rotated log has, oldest first. What is wrong with them is said later.
pub(crate) fn list_files(plan: &Plan, logs: &[Log], console: &mut Console) -> Result<()> {
    for log in logs.iter().filter(|log| log.is_rotated() && !log.names_a_special_file()) {
        let names = route::explore(plan, log, Reach::Predecessors, &Notices::default(), |set| {
            let mut names = Vec::new();
            while let Some(file) = set.get(names.len())? {
                names.push(quote::name_if_needed(&file.name));
            }
            Ok(names)
        });
        let names = names.unwrap_or_default();
        for (index, name) in names.iter().rev().enumerate() {
            console.note(format!("file {} of {}: {name}", index + 1, names.len()))?;
        }
    }
    Ok(())
}

/// Returns whether anything was selected.
pub(super) fn merge(
    plan: &Plan,
    logs: &[Log],
    mut cursor: Option<&mut (Store, Registry)>,
    console: &mut Console,
) -> Result<bool> {
    let (mut routes, mut all_progress) = (Vec::new(), Vec::new());
    for (operand, log) in logs.iter().enumerate() {
        let notices = Notices::default();
        let opened =
            open(plan, log, operand, cursor.as_mut().map(|(_, registry)| registry), &notices);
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
    let outcome =
        console.out.writing_behind(|out| merge.run(&mut Printing { printer: &mut printer, out }));
    printer.finish(outcome, None, &mut console.out)?;
    write_summary(plan, console)?;
    for (operand, route) in &merge.inputs {
        let log = &logs[*operand];
        route.findings.give_hints(plan, log, printer.selected(), &route.notices, console);
        route.notices.show(log.name(), console)?;
    }
    if let Some((store, _)) = cursor {
        store.prepare_to_save();
        for ((operand, route), progress) in merge.inputs.iter().zip(&mut all_progress) {
            let log = &logs[*operand];
            progress.start_at(route);
            if let Err(error) = progress.record(plan) {
                console.report(log.name(), error)?;
            }
        }
    }
    Ok(printer.selected_any())
}
