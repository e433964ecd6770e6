//! Logs in random formats, prefixes and zones, held to the times that they were written with.

use fastrand::Rng;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};

use super::written_at;

/// Dates that need no mtime, so that a pipe can be held to them too.
const DATES: &[&str] = &[
    "%F ",
    "%FT",
    "%Y/%-m/%-d ",
    "%Y.%m.%d-",
    "%Y%m%d ",
    "%d/%b/%Y:",
    "%-d %B %Y, ",
    "%a, %d %b %Y ",
    "%b %-d, %Y ",
    "%d-%b-%y ",
    "%d.%m.%Y ",
    "%-m/%-d/%Y ",
    "%Y-%b-%d ",
];
const TIMES: &[&str] = &[
    "%T",
    "%T.%3f",
    "%T,%6f",
    "%T:%3f",
    "%-H:%M:%S",
    "%H.%M.%S",
    "%-I:%M:%S %p",
    "%I:%M:%S\u{202F}%P",
];
const ZONES: &[&str] = &["", "", "%z", "%:z", " %z", " %:z", " %Z", " %Q"];
const EPOCHS: &[&str] = &["%s", "%s.%3f", "%s%3f", "%s%9f"];
const LOCATIONS: &[&str] =
    &["America/Los_Angeles", "Europe/Berlin", "Asia/Tokyo", "Australia/Sydney"];
/// Each line of a log takes one of its layout's variants at random. `@` is the timestamp.
const LAYOUTS: &[&[&str]] = &[
    &["@ INFO ", "@ ERROR "],
    &["[@] "],
    &["\x1b[2m@\x1b[0m \x1b[32mINFO\x1b[0m "],
    &["INFO [main] @ ", "INFO [main] @ ", "WARN [RMI TCP Connection(2)] @ "],
    &["192.0.2.1 - - [@] ", "192.0.2.1 - - [@] ", "- - tea [@] ", "192.0.2.1, 192.0.2.2 - - [@] "],
    &["web-1  | @ ", "database-1 | @ "],
    &[r#"{"user":{"time":"2019-01-01T00:00:00Z"},"time":"@"} "#, r#"{"time":"@"} "#],
    &[r#"level=info expires=2031-01-01T00:00:00Z ts="@" "#],
];
const MESSAGES: &[&str] = &[
    "done",
    "200 rows",
    "certificate expires 2031-01-01 00:00:00",
    "retry since Mar 14 10:00:00 time=1700000000",
    "failed\n\tat Kettle.boil(Kettle.java:7)\nCaused by: expired at 2019-01-01T00:00:00Z",
    "failed\nTraceback (most recent call last):\n  2019-01-01 00:00:00 in a dump\n",
];

fn pick<'a, T: ?Sized>(rng: &mut Rng, all: &[&'a T]) -> &'a T {
    all[rng.usize(..all.len())]
}

fn random_format(rng: &mut Rng, local: &str) -> (String, TimeZone) {
    let zone = pick(rng, ZONES);
    let location = if zone.is_empty() { local } else { pick(rng, LOCATIONS) };
    let format = match rng.u8(..10) {
        0 => pick(rng, EPOCHS).to_owned(),
        _ => [pick(rng, DATES), pick(rng, TIMES), zone].concat(),
    };
    (format, TimeZone::get(location).unwrap())
}

#[test]
fn the_selection_is_by_the_times_that_were_written() {
    let seeds = std::env::var("PROPTEST_CASES").map_or(300, |cases| cases.parse().unwrap());
    for seed in 0..seeds {
        let rng = &mut Rng::with_seed(seed);
        let (local, mut layout) = (pick(rng, LOCATIONS), pick(rng, LAYOUTS));
        let (mut format, mut zone) = random_format(rng, local);
        // A day past the twelfth shows the order of day and month.
        let mut time: Timestamp = "2025-01-14T12:00Z".parse().unwrap();
        time = time + (rng.i64(0..8) * 30 * 24 + 3 * 24).hours() + 1.millisecond();
        let mut records = Vec::new();
        for index in 0..rng.usize(1..60) {
            if index >= 10 && rng.u8(..30) == 0 {
                // An upgrade changes the format.
                (layout, (format, zone)) = (pick(rng, &LAYOUTS[..3]), random_format(rng, local));
            }
            time += rng.i64(0..5000).seconds();
            let stamp = time.to_zoned_datetime(zone.clone()).strftime(&format).to_string();
            records
                .push((time, pick(rng, layout).replace('@', &stamp) + pick(rng, MESSAGES) + "\n"));
        }
        let it = written_at(
            records.iter().map(|(_, text)| &text[..]).collect::<String>(),
            &time.to_string(),
        );
        let mut bound = || records[rng.usize(..records.len())].0 - 1.millisecond();
        let (since, until) = (bound(), bound() + 1.second());
        let selected = records.iter().filter(|(time, _)| (since..until).contains(time));
        let expected: String = selected.map(|(_, text)| &text[..]).collect();
        let rtail = format!("TZ={local} rtail --since {since} --until {until}");
        let output = it.output(&format!("{{ {rtail} log; cat log | {rtail}; }} 2>&1; :"));
        assert!(
            output == expected.repeat(2),
            "seed {seed}: {rtail}\n{output}\nfrom\n{}",
            it.text("log")
        );
    }
}
