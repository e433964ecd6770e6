//! A merge must give the answer of the naive one: take the earliest next record, one at a time.

use std::collections::VecDeque;
use std::rc::Rc;

use proptest::prelude::*;

use super::cases::{self, seeded};
use super::logs::{cut_in_order, joined_lines, storage, write_set};
use super::model::{self, Record};
use crate::log::Log;
use crate::merge::MergeRoute;
use crate::open::open;
use crate::output::{Destination, Output};
use crate::query::Question;
use crate::select::{Notices, Plan, Printing, Tuning};

/// The merged records, each with its time.
fn naive_merge(inputs: Vec<Vec<Record>>) -> Vec<(Option<u64>, Record)> {
    let timed = |records: Vec<Record>| {
        let mut time = None;
        let with_time = |record| {
            time = model::own_time(&record).or(time);
            (time, record)
        };
        records.into_iter().map(with_time).collect::<VecDeque<_>>()
    };
    let mut inputs: Vec<_> = inputs.into_iter().map(timed).collect();
    let next =
        || inputs.iter_mut().filter(|it| !it.is_empty()).min_by_key(|it| it[0].0)?.pop_front();
    std::iter::from_fn(next).collect()
}

fn merged(query: &Question, logs: &[Log], tuning: Tuning) -> Vec<u8> {
    let (plan, notices) = (Plan::new(query, tuning, Rc::default()).unwrap(), Notices::default());
    let inputs = logs
        .iter()
        .enumerate()
        .map(|(index, log)| (index, open(&plan, log, index, None, &notices).unwrap().route));
    let route = MergeRoute::find(&plan, inputs.collect()).unwrap();
    let (mut bytes, mut printer) = (Vec::new(), plan.printer());
    let mut out = Output::new(Destination::Writer(&mut bytes));
    let outcome = route.run(&mut Printing { printer: &mut printer, out: &mut out });
    printer.finish(outcome, None, &mut out).and_then(|()| out.flush()).unwrap();
    assert!(notices.take_failure().is_none());
    bytes
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_merge_matches_the_naive_one(
        mut builder in cases::query(),
        inputs in prop::collection::vec(
            (prop_oneof![6 => cases::timed_log(), 1 => Just(Vec::new())], prop_oneof![Just(Vec::new()), prop::collection::vec(any::<prop::sample::Index>(), 0..3)], prop::collection::vec(storage(), 3)),
            1..4,
        ),
        (since, until) in (proptest::option::weighted(0.3, 0..12_000_u64), proptest::option::weighted(0.3, 0..20_000_u64)),
        len in 8..64_u64,
    ) {
        builder.keep_head(0).merges = true;
        let Some((query, [since, until])) = cases::timed(builder.rotated(true), since, until) else { return Ok(()) };
        let query = Question { skip_tail: builder.question().unwrap().skip_tail, ..query };
        let (directory, mut logs, mut records) = (tempfile::tempdir().unwrap(), Vec::new(), Vec::new());
        for (index, (log, cuts, storage)) in inputs.iter().enumerate() {
            let (path, texts) = (directory.path().join(format!("input{index}.log")), cut_in_order(log, cuts));
            write_set(&path, &texts, storage);
            logs.push(Log::at(&path));
            logs[index].include_predecessors();
            records.push(model::group(&query, joined_lines(&query, &texts)));
        }
        let (times, records): (Vec<_>, Vec<_>) = naive_merge(records).into_iter().unzip();
        let mut times = times.into_iter();
        let is_in_period = |_: &Record| times.next().is_some_and(|time| time >= since && until.is_none_or(|until| time < Some(until)));
        let expected = model::select(&query, records, is_in_period);
        for tuning in [Tuning::tiny(len), Tuning { queue_page: 30, ..Tuning::tiny(len) }, Tuning::default()] {
            prop_assert_eq!(merged(&query, &logs, tuning).escape_ascii().to_string(), expected.escape_ascii().to_string(), "{:?}", tuning);
        }
    }
}
