//! The questions by which a baseline is filled. They decode, group and match as the main one does.

use std::time::SystemTime;

use super::{BaselineUse, Context, Ending, Moment, Period, Print, Question, Take};

impl Question {
    /// The question whose records all go into the baseline, if they are not older than `since`.
    pub(crate) fn for_baseline(&self, since: Option<SystemTime>) -> Self {
        let period = self.period.clone().unwrap_or_default();
        Self {
            baseline: BaselineUse::Fills,
            known: Vec::new(),
            past: None,
            merges: false,
            ending: Ending::Finish,
            keeps_place: false,
            explains: false,
            keep_head: 0,
            skip_head: 0,
            skip_tail: 0,
            period: Some(Period { since: since.map(Moment::At), until: None, ..period }),
            anchor: None,
            to: None,
            take: Take::ALL,
            context: Context::default(),
            print: Print { times: true, ..Print::default() },
            ..self.clone()
        }
    }

    /// The question whose records before `since` go into the baseline, as far back as `--baseline` says.
    pub(crate) fn for_past(&self, since: Moment) -> Self {
        let mut question = Self { past: self.past, ..self.for_baseline(None) };
        question.period.get_or_insert_default().since = Some(since);
        question
    }

    /// The question for the first record of the window, with its time and its line.
    pub(crate) fn for_first_record(&self) -> Self {
        let mut question = self.for_baseline(None);
        (question.grep, question.take.limit) = (None, Some(1));
        question.print.line_numbers = true;
        if self.keeps_place {
            // A cursor's baseline is what it has passed, whatever else narrows the window.
            return Self {
                keeps_place: true,
                ending: Ending::LeaveHalfLine,
                explains: true,
                ..question
            };
        }
        let Self { keep_head, skip_head, skip_tail, .. } = *self;
        question.period.get_or_insert_default().since = self.since().cloned();
        Self { keep_head, skip_head, skip_tail, anchor: self.anchor.clone(), ..question }
    }
}
