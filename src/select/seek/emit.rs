//! Printing located spans, each in the fastest way that its query allows.

use std::ops::Range;
use std::rc::Rc;

use super::Scanner;
use super::scan::{BlockCut, Next, Walk};
use super::scanner::length;
use super::search::{Searched, Span};
use crate::error::{Result, try_reserve};
use crate::input::{Block, FileView};
use crate::query::Take;
use crate::record::{Direction, Origin, Role, Run, terminators};
use crate::select::outlet::Printing;
use crate::select::plan::Remaining;
use crate::select::stream::{ContextStep, Step};
use crate::select::{Intake, Matcher, Outlet, Pipeline, Plan, Stream};

/// Prints what `steps` select from `range` of `view`. They must have no period, which is no range.
pub(crate) fn print<'p>(
    plan: &'p Plan,
    view: &FileView<'_>,
    range: Range<u64>,
    mut steps: Remaining,
    printing: &mut Printing<'_, 'p, '_>,
) -> Result<()> {
    let scanner = Scanner::new(plan, view);
    let body = scanner.print_header(range, &mut steps, printing)?;
    if steps.take.is_nothing() {
        return Ok(());
    }
    let window = scanner.window(body, &mut steps)?;
    let spans = scanner.spans(scanner.close(window)?, steps.take)?;
    emit(scanner, spans, printing)
}

impl Scanner<'_, '_> {
    /// Does the step of `--keep-head`, and returns the rest of `range`.
    fn print_header(
        self,
        range: Range<u64>,
        steps: &mut Remaining,
        outlet: &mut dyn Outlet,
    ) -> Result<Range<u64>> {
        let keep_head = std::mem::take(&mut steps.keep_head);
        let end = self.skip(range.clone(), Direction::Forward, keep_head)?;
        if end > range.start {
            let steps = Remaining { keep_head, ..Remaining::NONE };
            self.hand_over(range.start..end, steps, self.line_at(range.start)?, outlet)?;
        }
        Ok(end..range.end)
    }

    /// Searches `range` on several threads, and has the stream engine date the records and do `steps`.
    pub(crate) fn search_and_date(
        self,
        range: Range<u64>,
        steps: Remaining,
        origin: &Rc<Origin>,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let reads_all = steps.take == Take::ALL && !steps.to;
        let all = length(&range);
        let mut pipeline = Pipeline::new(self.plan, steps, None);
        let mut line = self.line_at(range.start)?;
        if self.view.has_gathered_records() {
            let connected = &mut pipeline.connect(outlet);
            let outcome = self.gather_forward(range, line, Some(origin), reads_all, connected);
            return pipeline.finish(outcome, &mut |run| outlet.push(run));
        }
        let matcher = self.plan.matcher_of_all_output();
        let scanner = Self { keeps_infos: self.plan.judges_all_records(), ..self };
        let outcome = scanner.search(
            range,
            Direction::Forward,
            matcher,
            &mut |_, Searched { block, hits, infos }| {
                let run = Run { origin: Some(origin), infos, ..Run::new(block.text(), line) };
                if !run.bytes.is_empty() {
                    let hits = matcher.map(|_| &hits[..]);
                    pipeline.push_searched(run, hits, &mut |run| outlet.push(run))?;
                }
                line = line.map(|line| line + self.line_count(block));
                outlet.flush()?;
                let more = if reads_all { Next::About(all) } else { Next::More };
                Ok(if pipeline.is_done() { Next::Stop } else { more })
            },
        );
        pipeline.finish(outcome, &mut |run| outlet.push(run))
    }

    /// Has the stream engine do `steps` on `range`, which starts on line `line`.
    pub(super) fn hand_over(
        self,
        range: Range<u64>,
        steps: Remaining,
        mut line: Option<u64>,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let mut pipeline = Pipeline::new(self.plan, steps, None);
        if self.view.carried.is_none() {
            let intake = Intake::resuming(self.plan, self.view.encoding, line);
            return Stream::new(intake, pipeline).read_range(self.view.data, range, outlet);
        }
        // A carrier's records may have lines outside the range, which only this engine can fetch.
        let outcome = if self.layout.is_grouped() && !self.view.has_gathered_records() {
            self.search(range, Direction::Forward, None, &mut |_, Searched { block, hits, .. }| {
                if !hits.is_empty() {
                    pipeline.connect(outlet).push(Run::new(block.text(), line))?;
                }
                line = line.map(|line| line + self.line_count(block));
                Ok(if pipeline.is_done() { Next::Stop } else { Next::More })
            })
        } else {
            self.gather_forward(range, line, None, false, &mut pipeline.connect(outlet))
        };
        pipeline.finish(outcome, &mut |run| outlet.push(run))
    }
}

fn emit(
    scanner: Scanner<'_, '_>,
    mut spans: Vec<Span>,
    printing: &mut Printing<'_, '_, '_>,
) -> Result<()> {
    let (plan, view) = (scanner.plan, scanner.view);
    let print = plan.query.print;
    let direction = if print.reverse { Direction::Backward } else { Direction::Forward };
    if print.reverse {
        spans.reverse();
    }
    let is_verbatim =
        plan.grep.is_none() && !view.is_rewritten() && printing.printer.style.is_undecorated();
    let reversible = plan.layout.plain_terminator().filter(|_| is_verbatim);
    let context = ContextStep::new(plan, direction);
    let numbered = (view.range.start, 1);
    let mut emitter = Emitter { scanner, direction, context, numbered, printing };
    for (role, range) in spans {
        match (role, direction, reversible) {
            (Role::Gap, ..) => emitter.push(Run::GAP)?,
            (_, Direction::Forward, _) if view.has_gathered_records() => {
                emitter.gather(range, role)?
            }
            (Role::Candidate, Direction::Forward, _)
                if let Some(matcher) = plan.grep.as_ref().filter(|_| !plan.query.has_context()) =>
            {
                emitter.filter(range, matcher)?
            }
            _ if plan.grep.is_some() => emitter.search(range, role)?,
            _ if print.count => emitter.printing.printer.add_selected(scanner.count(range)?),
            (_, Direction::Forward, _) if is_verbatim => emitter.copy(range)?,
            (_, Direction::Forward, _) if view.carried.is_some() => emitter.search(range, role)?,
            (_, Direction::Forward, _) => emitter.stream(range)?,
            (_, Direction::Backward, Some(terminator)) => emitter.reverse(range, terminator)?,
            (_, Direction::Backward, None) => emitter.search(range, role)?,
        }
    }
    Ok(())
}

/// A block and its matches.
#[derive(Default)]
struct Filtered {
    block: Block,
    hits: Vec<Range<usize>>,
    /// How many lines lie between the start of each hit and that of the one before, and then the end.
    lines: Vec<u64>,
    joined: Vec<u8>,
}

struct Emitter<'a, 'p, 'j, 'q, 'o> {
    scanner: Scanner<'a, 'p>,
    direction: Direction,
    context: ContextStep<'p>,
    /// An offset and the number of the line that starts there, from which others are counted.
    numbered: (u64, u64),
    printing: &'a mut Printing<'j, 'q, 'o>,
}

impl Emitter<'_, '_, '_, '_, '_> {
    fn push(&mut self, run: Run<'_>) -> Result<()> {
        self.context.push(run, &mut |run| self.printing.push(run))
    }

    /// The number of the line that starts at `offset`, if lines are being numbered.
    fn line_at(&mut self, offset: u64) -> Result<Option<u64>> {
        if !self.printing.printer.style.print.line_numbers {
            return Ok(None);
        }
        let (known, line) = self.numbered;
        let between = self.scanner.count_numbered(known.min(offset)..known.max(offset))?;
        self.numbered =
            (offset, if offset < known { line.saturating_sub(between) } else { line + between });
        Ok(Some(self.numbered.1))
    }

    /// Prints the matches alone. The workers count the lines, or else join the matches into one run.
    fn filter(&mut self, range: Range<u64>, matcher: &Matcher) -> Result<()> {
        let Scanner { plan, view, layout, .. } = self.scanner;
        let (mut line, long_block) = (self.line_at(range.start)?, plan.tuning.search_block);
        let numbers_lines = line.is_some();
        // Only whole lines of one kind can be put side by side without changing where they divide.
        let joins = !numbers_lines && layout.plain_terminator().is_some();
        let work = |range, found: &mut Filtered| {
            view.read(range, &mut found.block)?;
            let text = found.block.text();
            view.note_levels(matcher.find(Run::new(text, None), layout, &mut found.hits));
            found.lines.clear();
            found.joined.clear();
            if numbers_lines {
                let starts = found.hits.iter().map(|hit| hit.start).chain([text.len()]);
                found.lines.extend(starts.scan(0, |from, to| {
                    Some(layout.count_endings(&text[std::mem::replace(from, to)..to]))
                }));
                if let (Some(last), Some(all)) =
                    (found.lines.last_mut(), found.block.gathered_line_count())
                {
                    *last = all;
                }
            } else if joins && found.hits.len() > 1 && text.len() as u64 <= 2 * long_block {
                found.hits.drain(..).for_each(|hit| found.joined.extend_from_slice(&text[hit]));
            }
            Ok(())
        };
        let all = length(&range);
        let walk = Walk::new(range, Direction::Forward, BlockCut::BetweenUnits, long_block);
        self.scanner.scan(walk, &work, &mut |range, Filtered { block, hits, lines, joined }| {
            let mut lines = lines.iter();
            let mut pass_lines = || {
                line = line.zip(lines.next()).map(|(line, passed)| line + passed);
                line
            };
            for hit in hits.iter() {
                self.printing.push(Run::new(&block.text()[hit.clone()], pass_lines()))?;
            }
            // A last line without a separator is counted by `line_at`, and here it is not.
            self.numbered = pass_lines()
                .filter(|_| range.end < view.range.end)
                .map_or(self.numbered, |line| (range.end, line));
            if !joined.is_empty() {
                self.printing.push(Run::new(joined, None))?;
            }
            self.printing.flush().map(|()| Next::About(all))
        })
    }

    /// Prints record by record, as a pattern or a reversal of grouped records requires.
    fn search(&mut self, range: Range<u64>, role: Role) -> Result<()> {
        let (scanner, direction) = (self.scanner, self.direction);
        let matcher = scanner.plan.grep.as_ref().filter(|_| role == Role::Candidate);
        let mut edge_line = self.line_at(direction.order(range.start, range.end).0)?;
        scanner.search(range, direction, matcher, &mut |range, Searched { block, hits, .. }| {
            let mut first_line = None;
            if let Some(edge) = &mut edge_line {
                let lines = scanner.line_count(block);
                let (far, beyond) = match direction {
                    Direction::Forward => (range.end, *edge + lines),
                    Direction::Backward => (range.start, edge.saturating_sub(lines).max(1)),
                };
                first_line = Some(beyond.min(*edge));
                (*edge, self.numbered) = (beyond, (far, beyond));
            }
            let run = Run::new(block.text(), first_line).with_role(role);
            Matcher::mark(run, hits, direction, scanner.layout, &mut |run| self.push(run))?;
            // The next record to print may be a long way off.
            self.printing.flush().map(|()| Next::More)
        })
    }

    /// Prints the records of a carrier in their order.
    fn gather(&mut self, range: Range<u64>, role: Role) -> Result<()> {
        let (scanner, line) = (self.scanner, self.line_at(range.start)?);
        scanner.gather_forward(
            range,
            line,
            None,
            true,
            &mut Marking { emitter: self, role, hits: Vec::new() },
        )
    }

    /// Prints through the stream engine, which can decode and number lines of any length.
    fn stream(&mut self, range: Range<u64>) -> Result<()> {
        let line = self.line_at(range.start)?;
        self.scanner.hand_over(range, Remaining::NONE, line, self.printing)
    }

    /// Copies on this thread alone, since whoever reads the output needs the other core.
    fn copy(&mut self, mut range: Range<u64>) -> Result<()> {
        self.printing.printer.add_selected(1);
        let (Scanner { plan, view, .. }, mut block) = (self.scanner, Block::default());
        // Fresh memory is slow to touch, so a large buffer pays only if it is used many times.
        let piece = (length(&range) / 16)
            .clamp(plan.tuning.short_block.0, plan.tuning.piece.max(plan.tuning.short_block.0));
        plan.progress.expect(length(&range));
        while !range.is_empty() {
            let end = range.end.min(range.start + piece);
            self.printing.out.write(block.read_raw(view.data, range.start..end)?)?;
            plan.progress.advance(end - range.start);
            range.start = end;
        }
        Ok(())
    }

    fn reverse(&mut self, range: Range<u64>, terminator: u8) -> Result<()> {
        self.printing.printer.add_selected(1);
        let (view, tuning) = (self.scanner.view, self.scanner.plan.tuning);
        let long_block = tuning.reverse_block;
        // A block that holds a very long line is printed from where it is read, not copied first.
        let is_oversized = |range: &Range<u64>| length(range) > 2 * long_block;
        let work = |range: Range<u64>, (block, reversed, len): &mut (Block, Vec<u8>, usize)| {
            if is_oversized(&range) {
                return view.read(range, block).map(drop);
            }
            // Reversing may add a terminator.
            if let Some(more) = (length(&range) as usize + 1).checked_sub(reversed.len()) {
                try_reserve(reversed, more)?;
                reversed.resize(reversed.len() + more, 0);
            }
            let maps = tuning.maps_block(length(&range));
            let mapped =
                maps.then(|| view.map(range.clone(), |it| it.reverse_lines(terminator, reversed)));
            *len = match mapped.transpose()?.flatten() {
                Some(len) => len,
                None => terminators::reverse(terminator, view.read(range, block)?, reversed),
            };
            Ok(())
        };
        let walk = Walk::new(range, Direction::Backward, BlockCut::BetweenUnits, long_block);
        self.scanner.scan(walk, &work, &mut |range, (block, reversed, len)| {
            match is_oversized(&range) {
                true => self.push(Run::new(block.text(), None))?,
                false => self.printing.out.write(&reversed[..*len])?,
            }
            self.printing.flush().map(|()| Next::More)
        })
    }
}

/// An outlet that gives an emitter its runs, with this role for the records that match.
struct Marking<'e, 'a, 'p, 'j, 'q, 'o> {
    emitter: &'e mut Emitter<'a, 'p, 'j, 'q, 'o>,
    role: Role,
    hits: Vec<Range<usize>>,
}

impl Outlet for Marking<'_, '_, '_, '_, '_, '_> {
    fn push(&mut self, run: Run<'_>) -> Result<()> {
        let Scanner { plan, layout, .. } = self.emitter.scanner;
        let Some(matcher) = plan.grep.as_ref().filter(|_| self.role == Role::Candidate) else {
            return self.emitter.push(run.with_role(self.role));
        };
        matcher.find(run, layout, &mut self.hits);
        Matcher::mark(run, &self.hits, Direction::Forward, layout, &mut |run| {
            self.emitter.push(run)
        })
    }

    fn flush(&mut self) -> Result<()> {
        self.emitter.printing.flush()
    }
}
