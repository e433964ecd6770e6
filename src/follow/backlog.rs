//! Starting on an operand: opening it, and printing what it holds already.

use std::fs::File;

use super::Shared;
use super::feed::Feed;
use super::followed::{Followed, Look, Stage};
use super::name::{self, Absence};
use super::reader::{Reader, is_followable};
use crate::error::{Error, ErrorKind, Result};
use crate::input::{self, Data, LONGEST_SIGNATURE};
use crate::output::quote;
use crate::query::{FollowOptions, Start};
use crate::select::{self, Intake};

impl<'p> Followed<'p> {
    /// Opens an operand and prints its backlog, or as much of it as there is yet.
    pub(super) fn start(index: usize, shared: &mut Shared<'p>, buffer: &mut [u8]) -> Result<Self> {
        let mut this = Self {
            operand: &shared.operands[index],
            feed: Feed::new(index, shared),
            stage: Stage::Backlog { ends_when_quiet: false },
            current: Err(Absence::Missing),
            renamed: Vec::new(),
            was_there: false,
            is_watched: false,
        };
        shared.console.progress.begin(this.name());
        let started = this.open_first(shared, buffer);
        this.survive(started, shared)?;
        this.was_there = this.current.is_ok();
        if !this.was_there && this.stage != Stage::Complete {
            this.feed.go_live(shared)?;
            let may_appear = shared.options.retry && this.stage != Stage::Abandoned;
            this.stage = if may_appear { Stage::Live } else { Stage::Abandoned };
        }
        this.subscribe(shared)?;
        // Whatever happened before the watches were set went unreported.
        this.look(Look::Name, shared, buffer)?;
        Ok(this)
    }

    fn open_first(&mut self, shared: &mut Shared<'p>, buffer: &mut [u8]) -> Result<()> {
        let opened = if self.operand == "-" {
            input::open(self.operand)
        } else {
            name::open(self.operand).map_err(Error::open)
        };
        let file = match opened {
            Ok(file) => file,
            Err(error) => {
                self.current = Err(error.io_error().map_or(Absence::Missing, Absence::of));
                return shared.console.report(self.name(), error);
            }
        };
        shared.show_header(self.feed.index)?;
        let metadata = file.metadata().map_err(Error::read)?;
        if !is_followable(&metadata) {
            return self.print_unfollowable(&file, shared);
        }
        if shared.console.out.stdout().is_some_and(|stdout| stdout.is_file(&file)) {
            return Err(Error::new(ErrorKind::Query, "input file is output file"));
        }
        let plan = shared.plan;
        // A line cut off by a rotation must not have the next one's number run into it.
        self.feed.printer.style.terminates |= metadata.is_file() && plan.query.print.line_numbers;
        let Some(extent) = input::extent(&file, &metadata) else {
            self.adopt(Reader::new(file, metadata, None, Intake::sniffing(plan).live()));
            return self.start_stream(shared);
        };
        let modified = metadata.modified().ok();
        let (mut offset, mut intake, mut chooses_backlog) =
            (extent.start, Intake::sniffing(plan).live(), true);
        // In a file that is just being started, even the BOM may be half-written.
        let is_seekable =
            plan.tuning.seeks && extent.end - extent.start >= LONGEST_SIGNATURE as u64;
        let (feed, budget, out) = (&mut self.feed, shared.budget.clone(), &mut shared.console.out);
        let resume = || {
            let source = select::seekable(plan, Data::File(&file), extent.clone())?;
            // A file with nothing but padding has yet to show its encoding.
            source
                .filter(|it| it.range.end > extent.start)
                .map(|it| {
                    select::resume(plan, &it, modified, budget, &feed.notices, &mut |run| {
                        feed.printer.print(run, out)
                    })
                })
                .transpose()
        };
        match is_seekable.then(resume).transpose().map(Option::flatten) {
            Ok(Some(resumed)) => {
                (offset, chooses_backlog) = (resumed.offset, resumed.chooses_backlog);
                (intake, self.feed.pipeline) = (resumed.stream.intake, resumed.stream.pipeline);
            }
            Err(error) if error.kind() != ErrorKind::Shrank => return Err(error),
            _ => {
                self.feed.pipeline = crate::select::Pipeline::live(
                    plan,
                    modified,
                    shared.budget.clone(),
                    &self.feed.notices,
                )
            }
        }
        self.adopt(Reader::new(file, metadata, Some(offset), intake));
        self.read_current(Some(extent.end), shared, buffer)?;
        self.end_backlog(chooses_backlog, shared)
    }

    fn print_unfollowable(&mut self, file: &File, shared: &mut Shared<'p>) -> Result<()> {
        self.current = Err(Absence::Unfollowable);
        let job = select::Job {
            plan: shared.plan,
            printer: &mut self.feed.printer,
            out: &mut shared.console.out,
            notices: &self.feed.notices,
        };
        if let Err(error) = job.run_file(file) {
            shared.console.report(self.name(), error)?;
        }
        let FollowOptions { retry, by_name, .. } = *shared.options;
        if !by_name {
            self.stage = Stage::Abandoned;
        }
        let (name, verdict) =
            (quote::name_if_needed(self.name()), if retry { "" } else { name::GIVING_UP });
        shared.console.fail(format!("{name}: cannot follow end of this type of file{verdict}"))
    }

    /// GNU tail waits for a stream's end before it prints. A filter would be useless if it did.
    fn start_stream(&mut self, shared: &mut Shared<'p>) -> Result<()> {
        let take = shared.plan.query.take;
        let is_filter = shared.plan.waits_for_line_ends() || take.limit.is_some();
        self.stage = Stage::Backlog { ends_when_quiet: is_filter };
        if is_filter && take.start == Start::new(false, 0) {
            self.end_backlog(false, shared)
        } else {
            Ok(())
        }
    }
}
