//! `Query::read`: records, warnings and checkpoints, once and while following.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver};
use std::thread::{self, JoinHandle};
use std::time::{Duration, SystemTime};

use rtail::{Error, ErrorKind, Event, Inputs, Level, Query, Stopper, WarningKind};

use crate::support::{PATIENCE, Sandbox, numbers};

const GO_ON: Result<ControlFlow<()>, Error> = Ok(ControlFlow::Continue(()));

#[test]
fn a_summary_hands_over_kinds_in_place_of_records() {
    let it = Sandbox::new();
    it.output("mkdir d");
    it.write("d/a", "2026-03-01T10:00:00Z ERROR job 1 failed\n2026-03-01T10:00:01Z INFO fine\n");
    it.write("d/b", "2026-03-01T10:00:05Z ERROR job 22 failed\n");
    let (query, mut kinds) =
        (Query::builder().level(Level::Error..).summary(true).build().unwrap(), Vec::new());
    let read = query.read(Inputs::new().file(it.path("d")), |event| {
        let Event::Kind(kind) = event else { panic!("{event:?}") };
        kinds.push(kind);
        GO_ON
    });
    read.unwrap();
    let [kind] = &kinds[..] else { panic!("{kinds:?}") };
    assert_eq!(
        (kind.count(), kind.variants(), kind.is_cut(), kind.is_rest()),
        (2, 1, false, false)
    );
    assert_eq!(kind.files().collect::<Vec<_>>(), [it.path("d/a"), it.path("d/b")]);
    assert_eq!(kind.latest().text(), b"2026-03-01T10:00:05Z ERROR job 22 failed");
    assert_eq!(kind.last(), kind.first().map(|first| first + Duration::from_secs(5)));
}

#[test]
fn an_iterator_has_the_same_records_and_their_times_only_if_asked() {
    let it = Sandbox::with_log("2026-03-01T10:00:00Z ERROR a\n  at x\n2026-03-01T10:00:01Z INFO b");
    it.output("gzip <log >packed");
    let mut inputs = Inputs::new();
    inputs.file(it.path("log")).file(it.path("missing")).file(it.path("packed"));
    for mut builder in [
        Query::builder(),
        Query::builder().multiline(true).reverse(true).clone(),
        Query::builder().grep("at|b").clone(),
    ] {
        for is_asked in [false, true] {
            if is_asked {
                builder.record_times(true).record_levels(true);
            }
            let (query, mut found) = (builder.build().unwrap(), Vec::new());
            for item in query.records(&inputs).unwrap() {
                found.push(describe(item.map_or_else(Event::Error, |record| {
                    assert_eq!(record.time().is_some(), is_asked);
                    assert!(is_asked || record.level().is_none());
                    Event::Record(record)
                })));
            }
            assert_eq!(found, events(&query, &inputs));
        }
    }
    let bad = Query::builder().grep("(").build().unwrap();
    assert_eq!(bad.records(&inputs).unwrap_err().kind(), ErrorKind::Query);
}

#[test]
fn an_iterator_moves_its_cursor_only_past_what_has_been_taken() {
    let (it, query) = (Sandbox::with_log("1\n2\n"), Query::builder().build().unwrap());
    let mut inputs = Inputs::new();
    inputs.file(it.path("log")).cursor(it.path("pos"));
    assert_eq!(query.records(&inputs).unwrap().take(2).count(), 2);
    assert_eq!(query.records(&inputs).unwrap().count(), 2);
    assert_eq!(query.records(&inputs).unwrap().count(), 0);

    let mut followed = query.records(inputs.follow(true)).unwrap();
    it.append("log", "3\n");
    assert_eq!(followed.next().unwrap().unwrap().text(), b"3");
    drop(followed);
    assert_eq!(it.output("rtail --cursor pos log"), "3\n");
}

/// An event in a word or two. A checkpoint is committed.
fn describe(event: Event<'_>) -> String {
    match event {
        Event::Record(record) => String::from_utf8_lossy(record.text()).into(),
        Event::Warning(warning) => format!("{:?}!", warning.kind()),
        Event::Error(error) => {
            format!("{:?} {}", error.kind(), error.path().unwrap().file_name().unwrap().display())
        }
        Event::Checkpoint(checkpoint) => checkpoint.commit().map(|()| "commit".into()).unwrap(),
        other => panic!("{other:?}"),
    }
}

fn events(query: &Query, inputs: &Inputs) -> Vec<String> {
    let mut all = Vec::new();
    let read = query.read(inputs, |event| {
        all.push(describe(event));
        GO_ON
    });
    read.map(|()| all).unwrap()
}

fn in_background(query: Query, inputs: &Inputs) -> (Receiver<String>, JoinHandle<()>) {
    let ((sender, events), inputs) = (mpsc::channel(), inputs.clone());
    let send = move |event: Event<'_>| {
        sender.send(describe(event)).unwrap();
        GO_ON
    };
    (events, thread::spawn(move || query.read(&inputs, send).unwrap()))
}

#[track_caller]
fn expect(events: &Receiver<String>, expected: &[&str]) {
    let next = || {
        std::iter::repeat_with(|| events.recv_timeout(PATIENCE).unwrap()).find(|it| it != "commit")
    };
    assert_eq!(expected.iter().map(|_| next().unwrap()).collect::<Vec<_>>(), expected);
}

fn usual() -> Query {
    Query::builder().build().unwrap()
}

#[test]
fn a_record_has_its_text_file_line_time_and_level() {
    let it = Sandbox::with_log("2026-03-01T10:00:03Z INFO c\n");
    it.write("log.1", "2026-03-01T10:00:00Z INFO a\n2026-03-01T10:00:01.5Z ERROR b\n  at d\n");
    it.output("gzip log.1");
    let query = Query::builder()
        .rotated(true)
        .level(Level::Error..)
        .after_context(1)
        .line_number(true)
        .build()
        .unwrap();
    let mut records = Vec::new();
    let read = query.read(Inputs::new().file(it.path("log")), |event| {
        let Event::Record(record) = event else { panic!("{event:?}") };
        records.push(record.into_owned());
        GO_ON
    });
    read.unwrap();
    let [error, context] = &records[..] else { panic!("{records:?}") };
    assert_eq!(error.text(), b"2026-03-01T10:00:01.5Z ERROR b\n  at d");
    assert_eq!((error.file(), error.line_number()), (&*it.path("log.1.gz"), Some(2)));
    assert_eq!(
        error.time(),
        Some(SystemTime::UNIX_EPOCH + Duration::from_millis(1_772_359_201_500))
    );
    assert_eq!((error.level(), error.is_context()), (Some(Level::Error), false));
    assert_eq!((context.file(), context.is_context()), (&*it.path("log"), true));
}

#[test]
fn a_glob_is_merged_and_one_bad_input_does_not_stop_the_others() {
    let it = Sandbox::new();
    it.write("a.log", "2026-03-01T10:00:01Z a\n2026-03-01T10:00:03Z c\n");
    it.write("b.log", "2026-03-01T10:00:02Z b\n");
    it.write("c.log", "no time\n");
    it.write("d.log", "2026-03-01T10:00:00Z excluded\n");
    let mut inputs = Inputs::new();
    inputs.file(it.path("missing")).glob(it.path("*.log")).glob("!d.log").merge(true);
    let expected = [
        "Open missing",
        "2026-03-01T10:00:01Z a",
        "2026-03-01T10:00:02Z b",
        "2026-03-01T10:00:03Z c",
        "Timestamps c.log",
    ];
    assert_eq!(events(&usual(), &inputs), expected);
}

#[test]
fn a_gap_in_a_rotated_set_is_a_warning() {
    let it = Sandbox::new();
    it.output("echo a >log.3; echo b >log.1; echo c >log");
    let query = Query::builder().rotated(true).build().unwrap();
    assert_eq!(events(&query, Inputs::new().file(it.path("log"))), ["a", "b", "c", "Gap!"]);
    let warned = query.read(Inputs::new().file(it.path("log")), |event| match event {
        Event::Warning(warning) if warning.kind() == WarningKind::Gap => {
            Err(anyhow::anyhow!("{warning}"))
        }
        _ => Ok(ControlFlow::Continue(())),
    });
    assert!(warned.unwrap_err().to_string().contains("log: warning: number 2 is missing after"));
}

#[test]
fn after_a_break_nothing_more_is_handed_over_and_nothing_is_saved() {
    let it = Sandbox::with_log(numbers(1..=100_000));
    for (follows, merges) in [(false, false), (true, false), (true, true)] {
        let mut inputs = Inputs::new();
        inputs
            .file(it.path("log"))
            .file(it.path("log"))
            .cursor(it.path("pos"))
            .follow(follows)
            .merge(merges);
        let mut records = 0;
        let read = usual().read(&inputs, |event| {
            assert!(records < 3, "{event:?}");
            records += usize::from(matches!(event, Event::Record(_)));
            Ok::<_, Error>(if records == 3 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        });
        assert!(read.is_ok() && records == 3 && !it.path("pos").exists(), "{follows} {merges}");
    }
}

#[test]
fn the_cursor_moves_only_when_it_is_committed_and_is_the_commands_too() {
    let it = Sandbox::with_log("a\nb\nhalf");
    let mut inputs = Inputs::new();
    inputs.file(it.path("log")).cursor(it.path("pos"));
    usual().read(&inputs, |_| GO_ON).unwrap();
    assert_eq!(events(&usual(), &inputs), ["a", "b", "commit"]);
    it.append("log", "\nc\n");
    assert_eq!(it.output("rtail --cursor pos --head 1 log"), "half\n");
    it.output("mv log log.1; gzip log.1; echo d >log");
    assert_eq!(events(&usual(), &inputs), ["c", "d", "commit"]);
}

#[test]
fn a_follower_goes_through_rotation_until_another_thread_stops_it() {
    let (it, stopper) = (Sandbox::with_log("a\n"), Stopper::new().unwrap());
    let mut inputs = Inputs::new();
    inputs.file(it.path("log")).cursor(it.path("pos"));
    let (received, follower) =
        in_background(usual(), inputs.clone().follow(true).stopper(&stopper));
    expect(&received, &["a"]);
    let in_use = usual().read(&inputs, |_| GO_ON).unwrap_err();
    assert_eq!(in_use.kind(), ErrorKind::Cursor);
    it.append("log", "b\n");
    expect(&received, &["b"]);
    it.output("echo c >new; ln log log.1; mv new log");
    expect(&received, &["NewFile!", "c"]);
    stopper.stop();
    follower.join().unwrap();
    assert_eq!(received.iter().last().unwrap(), "commit");
    assert_eq!(events(&usual(), &inputs), ["commit"]);
}

#[test]
fn a_follower_waits_for_a_glob_and_ends_at_its_head() {
    let it = Sandbox::new();
    let query = Query::builder().grep("READY").head(1).build().unwrap();
    let (received, follower) =
        in_background(query, Inputs::new().glob(it.path("*/*.log")).follow(true));
    it.output("mkdir new; printf 'starting\\nREADY\\n' >new/a.log");
    expect(&received, &["READY"]);
    follower.join().unwrap();
}

#[test]
fn an_idle_follower_ends_with_what_it_was_holding() {
    let it = Sandbox::with_log("a\nhalf");
    let mut inputs = Inputs::new();
    inputs.file(it.path("log")).follow(true).idle_timeout(Duration::from_millis(50));
    assert_eq!(events(&usual(), &inputs), ["a", "half"]);
}

#[test]
fn options_that_mean_nothing_are_refused() {
    let it = Sandbox::with_log("a\n");
    let log = || Inputs::new().file(it.path("log")).clone();
    let cases = [
        (usual(), Inputs::new()),
        (usual(), log().idle_timeout(PATIENCE).clone()),
        (usual(), log().glob("[").clone()),
        (Query::builder().count(true).build().unwrap(), log()),
        (Query::builder().last_bytes(1).build().unwrap(), log()),
        (Query::builder().reverse(true).build().unwrap(), log().follow(true).clone()),
    ];
    for (query, inputs) in cases {
        assert_eq!(
            query.read(&inputs, |_| GO_ON).unwrap_err().kind(),
            ErrorKind::Query,
            "{inputs:?}"
        );
    }
}

#[test]
fn one_baseline_serves_several_queries_whose_kinds_have_ids_and_values() {
    let it =
        Sandbox::with_log("ERROR job 7 failed\nWARN no disk 1\nWARN no disk 1\nWARN no disk 2\n");
    it.write("good", "ERROR job 1 failed\n");
    let mut builder = Query::builder();
    let known =
        builder.multiline(true).build().unwrap().baseline(Inputs::new().file(it.path("good")));
    let known = known.unwrap();
    assert_eq!(known.kind_count(), 1);
    let count = |builder: &mut rtail::QueryBuilder| {
        let query = builder.build().unwrap().without(&known).unwrap();
        query.records(Inputs::new().file(it.path("log"))).unwrap().count()
    };
    assert_eq!((count(&mut builder), count(Query::builder().level(Level::Error..))), (3, 0));

    let summary =
        builder.summary(true).summary_details(true).build().unwrap().without(&known).unwrap();
    let mut kinds = Vec::new();
    let read = summary.read(Inputs::new().file(it.path("log")), |event| {
        let Event::Kind(kind) = event else { panic!("{event:?}") };
        kinds.push(kind);
        GO_ON
    });
    read.unwrap();
    assert_eq!(Vec::from_iter(kinds[0].varies()[0].commonest()), [("1", 2), ("2", 1)]);
    assert_eq!(count(Query::builder().kind(kinds[0].id().unwrap())), 3);
    assert!(summary.baseline(Inputs::new().file(it.path("missing"))).is_err());
}
