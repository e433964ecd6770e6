//! The same bytes give the same output, status, warnings and hints by every route.

mod cases;
mod faults;
mod verdicts;

use std::io::Write;

use regex::Regex;

use crate::support::{Sandbox, Terminal};
use cases::Case;

/// What one run came to. The names of files are taken out of it, since routes differ in those.
#[derive(Clone, PartialEq, Debug)]
struct Answer {
    output: String,
    status: Option<i32>,
    messages: String,
}

impl Answer {
    /// Keeps only the hint at an empty period, which is about all files, read or not.
    fn forget_messages(&mut self) {
        self.messages = self.messages.lines().filter(|it| it.contains("in the period")).collect();
    }
}

struct Routes {
    it: Sandbox,
    terminal: Terminal,
    names: Regex,
    differences: Vec<String>,
}

impl Routes {
    /// Runs `command`, with a terminal for its messages so that it gives all its hints.
    fn ask(&mut self, case: &Case, command: &str) -> Answer {
        let script =
            format!("{} 2>{}", command.replace("FLAGS", &case.flags), self.terminal.path());
        let done = self.it.shell(&script).output().unwrap();
        let (output, messages) = (done.stdout.escape_ascii().to_string(), self.terminal.take());
        // A follower adds this to the error that ended its input, as GNU tail does.
        let messages = messages.replace("rtail: no files remaining\n", "");
        // Only `-R` looks for predecessors.
        let messages = messages.lines().filter(|it| !it.contains("--rotated=PATTERN"));
        // The share of records without a level is of those that a route happens to read.
        let messages = messages.filter(|it| !it.contains("have no level"));
        let messages = messages.collect::<Vec<_>>().join("\n");
        Answer {
            output: self.names.replace_all(&output, "log").into(),
            status: done.status.code(),
            messages: self.names.replace_all(&messages, "log").into(),
        }
    }

    /// Writes the log to `set/log` and its predecessors, cut at any lines and partly compressed.
    fn write_set(&self, case: &Case, rng: &mut fastrand::Rng) {
        self.it.output("rm -rf set; mkdir set");
        let mut cuts: Vec<_> =
            (0..rng.usize(1..4)).map(|_| rng.usize(..case.lines.len())).collect();
        cuts.extend([0, case.lines.len()]);
        cuts.sort_unstable();
        for (index, edges) in cuts.windows(2).enumerate() {
            let (age, mut bytes) = (cuts.len() - 2 - index, case.encode(edges[0]..edges[1]));
            let mut name = if age == 0 { "set/log".into() } else { format!("set/log.{age}") };
            if age > 0 && rng.bool() {
                (name, bytes) = (name + ".gz", gzip(&bytes));
            }
            self.it.write(&name, bytes);
            self.it.set_modified(&name, cases::WRITTEN - age as u64);
        }
    }

    fn compare(&mut self, seed: u64) -> Answer {
        let mut rng = fastrand::Rng::with_seed(seed);
        let case = Case::random(&mut rng);
        let bytes = case.encode(0..case.lines.len());
        for (name, bytes) in [("log", bytes.clone()), ("packed", gzip(&bytes))] {
            self.it.write(name, bytes);
            self.it.set_modified(name, cases::WRITTEN);
        }
        let mut commands = vec![
            "rtail FLAGS <log",
            "cat log | rtail FLAGS",
            "rtail FLAGS packed",
            "rtail -R FLAGS log",
        ];
        // Each of the following is left out where the spec says that it differs.
        if !case.has("-N") {
            self.write_set(&case, &mut rng);
            commands.push("rtail -R FLAGS set/log");
        }
        if case.can_be_merged() {
            commands.push("rtail --merge -q FLAGS log");
        }
        if case.is_terminated && !case.has("--until") && case.says_where_to_start {
            commands.push("rtail --cursor pos --dry-run FLAGS log");
        }
        if case.can_be_followed() {
            commands.push("rtail -f --pid 2147483647 FLAGS log");
            commands.push("rtail -FR --pid 2147483647 FLAGS log");
        }
        let plain = self.ask(&case, "rtail FLAGS log");
        for command in commands {
            let text = bytes.escape_ascii();
            let (mut answer, mut plain) = (self.ask(&case, command), plain.clone());
            let messages = answer.messages.clone();
            if command.contains("set/") && case.may_leave_files_unread() {
                answer.forget_messages();
                plain.forget_messages();
            }
            // A cursor gives no note about a missing marker, but only the hint that the note replaces.
            if command.contains("--cursor") && plain.messages.contains("without the start marker") {
                answer.forget_messages();
                plain.forget_messages();
            }
            // A follower fails if its writer goes while `--to` waits. Of two `--to`, the later counts.
            if command.contains("--pid")
                && case.has("--to")
                && answer.status == Some(1)
                && self.ask(&case, "rtail FLAGS --to absent log") == plain
            {
                plain.status = Some(1);
            }
            if answer != plain {
                let command = command.replace("FLAGS", &case.flags);
                self.differences.push(format!(
                    "seed {seed}: {command}\n{answer:?}\n{plain:?}\n{messages}\n{text}"
                ));
                break;
            }
        }
        plain
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn random_queries_get_the_same_answer_by_every_route() {
    compare_random_queries(80);
}

#[test]
#[ignore = "a soak test"]
fn many_more_random_queries_get_the_same_answer_by_every_route() {
    compare_random_queries(300);
}

fn compare_random_queries(default_seeds: u64) {
    let names = Regex::new(r"'?standard input'?|packed|set/log(\.\d(\.gz)?)?").unwrap();
    let mut routes =
        Routes { it: Sandbox::new(), terminal: Terminal::new(), names, differences: Vec::new() };
    let seeds =
        std::env::var("PROPTEST_CASES").map_or(default_seeds, |cases| cases.parse().unwrap());
    let answers: Vec<_> = (0..seeds).map(|seed| routes.compare(seed)).collect();
    assert!(routes.differences.is_empty(), "{}", routes.differences.join("\n\n"));
    // The cases must not be so wild that most are refused, or so tame that none has a message.
    assert!(answers.iter().filter(|it| !it.output.is_empty()).count() > answers.len() / 2);
    for message in ["nothing is in the period", "--encoding", "cannot read the timestamp"] {
        assert!(answers.iter().any(|it| it.messages.contains(message)), "{message}");
    }
}
