//! Real logrotate, with each combination of its directives, against cursors and followers.

use std::path::Path;

use crate::follow::follow;
use crate::support::{Sandbox, eventually};

const NAMINGS: [&str; 4] = ["nodateext", "extension .log", "addextension .log", "dateext"];
const PACKINGS: [&str; 3] = ["nocompress", "compress", "compress,delaycompress"];

fn assert_each_record_once(directives: &str) {
    // A follower gives `copytruncate` a second to go from the copy to the truncation. logrotate syncs
    // the copy in between, which can take longer on a busy disk.
    let in_memory = || Sandbox::inside(Path::new("/dev/shm"));
    let it = directives.contains("copytruncate").then(in_memory).flatten();
    let it = it.unwrap_or_else(Sandbox::new);
    it.output("mkdir old; : >app.log");
    // Only a directory leads to the files in `olddir` without being told.
    let operands = if directives.contains("olddir old") {
        vec!["--rotated='old/*' app.log", "."]
    } else {
        vec!["app.log", "-R app.log", "."]
    };
    let query = |operands: &str| format!("-q -g ERROR {operands}");
    let mut followers = Vec::new();
    for (number, operands) in operands.iter().enumerate() {
        for cursor in [String::new(), format!("--cursor .follower{number}")] {
            let flags = format!("-F --idle-timeout 7 {cursor} {}", query(operands));
            followers.push((follow(&it, "", &flags), flags));
        }
    }
    let mut by_runs = vec![String::new(); operands.len()];
    let mut run_cursors = || {
        for (number, operands) in operands.iter().enumerate() {
            let script = format!("rtail --cursor .runs{number} {} || true", query(operands));
            let run = it.run(&script).append_context("directives", directives.to_owned());
            by_runs[number] += str::from_utf8(&run.stderr("").get_output().stdout).unwrap();
        }
    };
    let mut written = Vec::new();
    let mut write = |line: String| {
        it.append("app.log", format!("{line}\n"));
        for (follower, flags) in &followers {
            let has_line = eventually(|| follower.stdout().contains(&line));
            assert!(has_line, "{flags} has skipped {line} under {directives}");
        }
        written.push(line);
    };
    for round in 1..=3 {
        write(format!("ERROR {round} read"));
        run_cursors();
        write(format!("ERROR {round} unread"));
        it.logrotate(&format!("dateformat -2026030{round},{directives}"));
    }
    write("ERROR last".into());
    run_cursors();

    let followed = followers.into_iter().map(|(it, flags)| (it.finish().stdout, flags));
    let run = by_runs.into_iter().zip(operands).map(|(it, flags)| (it.into(), flags.into()));
    for (output, flags) in followed.chain(run) {
        let mut lines: Vec<_> = str::from_utf8(&output).unwrap().lines().collect();
        lines.sort_unstable();
        assert_eq!(lines, written, "{flags} under {directives}");
    }
}

fn assert_each_record_once_under(method: &str) {
    if !Sandbox::new().has_program("logrotate") {
        return;
    }
    // A user has only so many notifiers, so not all combinations run at once.
    for place in ["noolddir", "olddir old"] {
        std::thread::scope(|scope| {
            for naming in NAMINGS {
                for packing in PACKINGS {
                    let directives = format!("{method},{place},{naming},{packing}");
                    scope.spawn(move || assert_each_record_once(&directives));
                }
            }
        });
    }
}

#[test]
#[ignore = "it takes a minute"]
fn every_way_of_logrotate_gives_each_record_once() {
    for method in ["create", "copytruncate", "renamecopy,create"] {
        assert_each_record_once_under(method);
    }
}
