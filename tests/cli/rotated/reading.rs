//! Which files a question opens, and how much of each it reads.

use std::collections::BTreeMap;
use std::fmt::Write;

use regex::Regex;

use crate::support::{Sandbox, numbers};

/// Six days of March, one to a file, with a line each ten seconds. The last is the current file.
fn six_days() -> Sandbox {
    let (it, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    for day in 1..=6 {
        let mut text = String::new();
        for second in (0..86_400).step_by(10) {
            let (hour, minute, noise) = (second / 3600, second / 60 % 60, rng.u128(..));
            writeln!(
                text,
                "2026-03-{day:02} {hour:02}:{minute:02}:{:02} day{day} {noise}",
                second % 60
            )
            .unwrap();
        }
        it.write(if day == 6 { "log".into() } else { format!("log.{}", 6 - day) }, text);
    }
    it.output("gzip log.?");
    it
}

/// The output, and for each file that was opened, how many times its size was read from it.
fn traced(it: &Sandbox, flags: &str) -> (String, BTreeMap<String, f64>) {
    let output =
        it.output(&format!("strace -fy -o trace -e openat,read,pread64 rtail -R {flags} log"));
    let call = Regex::new(r"read(?:64)?\(\d+<[^>]*/(log[^>/]*)>.* = (\d+)$|openat.*/(log[^>/]*)>$")
        .unwrap();
    let mut shares = BTreeMap::new();
    for found in it.text("trace").lines().filter_map(|line| call.captures(line)) {
        let name = found.get(1).or(found.get(3)).unwrap().as_str();
        let len: f64 = found.get(2).map_or(0.0, |len| len.as_str().parse().unwrap());
        *shares.entry(name.to_owned()).or_default() +=
            len / it.path(name).metadata().unwrap().len() as f64;
    }
    (output, shares)
}

/// The archives of which more than the start was read, which must not have been read twice.
#[track_caller]
fn unpacked(shares: &BTreeMap<String, f64>) -> Vec<&str> {
    let archives = shares.iter().filter(|(name, share)| name.ends_with(".gz") && **share > 0.3);
    archives
        .inspect(|(_, share)| assert!(**share < 1.3, "{shares:?}"))
        .map(|(name, _)| name.as_str())
        .collect()
}

#[test]
fn an_answer_inside_the_current_file_opens_no_other() {
    let it = six_days();
    if !it.can_trace() {
        return;
    }
    for flags in [
        "-n 1000",
        "-n 8640",
        "-g day6 --last -B5",
        "--from-last ' 01:00:00'",
        "--since '2026-03-06 12:00'",
        "--since 2026-03-01 -n 10",
        "--record-start ^2026 -n 10",
    ] {
        let (output, shares) = traced(&it, flags);
        assert_eq!(output, it.output(&format!("rtail {flags} log")), "{flags}");
        assert_eq!(Vec::from_iter(shares.keys()), ["log"], "{flags}");
        assert!(!it.text("trace").contains(r#"".", O_RDONLY"#), "{flags}");
    }
}

#[test]
fn the_last_records_go_back_one_file_at_a_time() {
    let it = six_days();
    if it.can_trace() {
        let (output, shares) = traced(&it, "-n 9000");
        assert_eq!((output.lines().count(), unpacked(&shares)), (9000, vec!["log.1.gz"]));
        assert!(!shares.contains_key("log.3.gz"));
        let (output, shares) = traced(&it, "-g day3 --last -H");
        assert!(output.starts_with("log.3.gz:2026-03-03 23:59:50 "));
        assert_eq!(unpacked(&shares), ["log.1.gz", "log.2.gz", "log.3.gz"]);
        assert!(!shares.contains_key("log.4.gz"));
    }
}

#[test]
fn a_period_unpacks_only_the_archives_that_it_needs() {
    let it = six_days();
    if it.can_trace() {
        let (output, shares) = traced(&it, "--since '2026-03-03 12:00' --until '2026-03-03 12:01'");
        assert_eq!((output.lines().count(), unpacked(&shares)), (6, vec!["log.3.gz"]));
        assert!(!shares.contains_key("log.4.gz") && shares["log"] < 0.3);
        let (output, shares) = traced(&it, "--since '2026-03-03 23:00' --until '2026-03-04 01:00'");
        assert_eq!(
            (output.lines().count(), unpacked(&shares)),
            (720, vec!["log.2.gz", "log.3.gz"])
        );
    }
}

#[test]
fn reversing_a_set_of_archives_takes_little_memory() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::with_log("last\n");
    it.output("yes $(printf %0999d 7) | head -n 50000 | gzip -1 | tee log.1.gz >log.2.gz");
    for flags in ["-r", "-r --skip-head 1"] {
        let lines =
            it.output(&format!("ulimit -v 100000; rtail -R {flags} log | uniq -c | cut -c-12"));
        let count = if flags == "-r" { " 100000" } else { "  99999" };
        assert_eq!(lines, format!("      1 last\n{count} 0000\n"));
    }
}

#[test]
fn many_logs_in_one_directory_share_a_listing() {
    let it = Sandbox::new();
    if !it.can_trace() {
        return;
    }
    it.output("mkdir d; for n in $(seq 100); do echo $n >d/$n.log.1; : >d/$n.log; done");
    it.output("touch -d '1 minute ago' d");
    let script = "strace -o trace -e getdents64 rtail -qR $(seq -f d/%g.log 100)";
    assert_eq!(it.output(script), numbers(1..=100));
    let listings = it.text("trace").matches(" = 0\n").count();
    assert_eq!(listings, 1);
}
