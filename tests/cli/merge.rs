//! `--merge`: many logs as one, by time.

use std::fmt::Write;

use predicates::str::contains;

use crate::follow::follow;
use crate::support::{Sandbox, eventually, utf16};

fn line(second: u32, text: &str) -> String {
    format!("2026-03-01T{:02}:{:02}:{:02}Z {text}\n", second / 3600, second / 60 % 60, second % 60)
}

fn two_logs() -> Sandbox {
    let it = Sandbox::new();
    it.write("a", line(1, "a1") + &line(3, "FATAL") + "  at main\n" + &line(5, "a5"));
    it.write(
        "b",
        "banner\n".to_owned() + &line(2, "b2") + &line(3, "b3") + line(4, "b4").trim_end(),
    );
    it
}

/// The output without its timestamps.
fn words(it: &Sandbox, arguments: &str) -> String {
    let output = it.output(&format!("rtail --merge {arguments}"));
    regex::Regex::new("2026-\\S+ ").unwrap().replace_all(&output, "").replace('\n', "|")
}

#[test]
fn records_come_by_time_with_ties_to_the_earlier_operand_and_traces_in_place() {
    let it = two_logs();
    assert_eq!(words(&it, "a b"), "b:banner|a:a1|b:b2|a:FATAL|a:  at main|b:b3|b:b4|a:a5|");
    assert_eq!(words(&it, "-q b a"), "banner|a1|b2|b3|FATAL|  at main|b4|a5|");
}

#[test]
fn every_later_step_sees_one_input() {
    let it = two_logs();
    for (flags, expected) in [
        ("-N -g FATAL --last -B2", "a-1-a1|b-2-b2|a:2:FATAL|"),
        ("-q --since 2026-03-01T00:00:02 --until 2026-03-01T00:00:04 -r", "b3|  at main|FATAL|b2|"),
        ("-q --skip-head 2 --skip-tail 4", "b2|FATAL|"),
        ("-q --from b2 --to b3 --record-start ^2026 -n 2", "FATAL|  at main|b3|"),
        ("--count", "8|"),
    ] {
        assert_eq!(words(&it, &format!("{flags} a b")), expected, "{flags}");
    }
}

#[test]
fn each_input_has_its_own_format_zone_encoding_and_compression() {
    let it = Sandbox::new();
    it.write("wide", utf16("\u{FEFF}2026-03-01 11:00:03+01:00 three\r\n"));
    it.output("echo 'Mar  1 10:00:02 host two' | xz >syslog; touch -d 2026-03-02 syslog");
    it.write("access", "1.2.3.4 - - [01/Mar/2026:05:00:04 -0500] four\n");
    let json = r#"echo '{"ts":1772359201.5,"msg":"one"}' | gzip"#;
    assert_eq!(
        it.output(&format!("{json} | rtail --merge wide syslog access - | cut -d: -f1")),
        "standard input\nsyslog\nwide\naccess\n"
    );
}

#[test]
fn rotated_sets_and_a_cursor_work_on_the_merge() {
    let it = two_logs();
    it.output(&format!("printf '{}' | gzip >a.1.gz; echo >>b", line(0, "a0")));
    assert_eq!(words(&it, "-R --head 2 a b"), "b:banner|a.1.gz:a0|");
    assert_eq!(words(&it, "-q --cursor pos --head 3 a b"), "banner|a1|b2|");
    it.output("mv a.1.gz a.2.gz; mv a a.1");
    it.write("a", line(6, "a6"));
    assert_eq!(
        words(&it, "-q --cursor pos --until 2026-03-01T00:00:04 a b"),
        "FATAL|  at main|b3|"
    );
    assert_eq!(words(&it, "--cursor pos a b"), "b:b4|a.1:a5|a:a6|");
    assert_eq!(words(&it, "--cursor pos a b"), "");
}

#[test]
fn an_input_without_timestamps_is_reported_and_the_others_go_on() {
    let it = two_logs();
    it.output("echo plain >c; touch empty");
    it.run("rtail --merge -q --last c missing empty a").code(1).stdout(line(5, "a5")).stderr(
        "rtail: cannot open 'missing' for reading: No such file or directory\n\
         rtail: c: no timestamp found in its first records; describe one with --time-format\n",
    );
    it.run("rtail --merge -q --last . a")
        .success()
        .stdout(line(5, "a5"))
        .stderr(contains("1 log with no timestamps: ./c"));
}

#[test]
fn what_has_no_meaning_in_a_merge_is_refused() {
    for flags in ["-c 1", "--chars 1", "--keep-head 1", "--trim -n1"] {
        two_logs()
            .run(&format!("rtail --merge {flags} a b"))
            .code(1)
            .stdout("")
            .stderr(contains("--merge"));
    }
}

#[test]
fn each_name_keeps_a_colour_of_its_own() {
    let output = two_logs().output("rtail --merge --color=always a b");
    let labels: std::collections::BTreeSet<_> = output.lines().map(|line| &line[..6]).collect();
    assert_eq!(Vec::from_iter(labels), ["\x1b[33mb", "\x1b[35ma"]);
}

#[test]
fn a_question_about_the_end_reads_only_the_ends() {
    let it = Sandbox::new();
    for (name, step) in [("a", 1), ("b", 2), ("c", 3)] {
        let mut text = String::new();
        for second in (0..86_400).step_by(step) {
            let word = if (name, second) == ("b", 85_000) { "FATAL" } else { name };
            write!(text, "{}", line(second, &format!("{word:200}"))).unwrap();
        }
        it.write(name, text);
    }
    if !it.can_trace() {
        return;
    }
    for (flags, after) in [("-n 1000", ""), ("-g FATAL --last -B20", ""), ("-r", "| head -n 100")] {
        let traced = format!("strace -fo trace -e pread64 rtail --merge {flags} a b c {after}");
        assert!(
            it.output(&traced)
                == it.output(&format!("rtail --merge --unsorted {flags} a b c {after}"))
        );
        let read = it.output("awk '/pread/ { sum += $NF } END { print sum }' trace");
        assert!(read.trim().parse::<u64>().unwrap() < 10_000_000, "{flags}: {read} of 35 MB");
    }
}

#[test]
fn a_thousand_inputs_need_little_memory_and_few_descriptors() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::new();
    let text: String = (0..1000).map(|second| line(second, &"x".repeat(80))).collect();
    (0..1000).for_each(|number| it.write(format!("{number}.log"), &text));
    let script =
        "ulimit -n 64 -v 65536; rtail --merge -q -n +1 *.log | uniq -c | cut -c-7 | uniq -c";
    assert_eq!(it.output(script), "   1000    1000\n");
}

#[test]
fn a_live_record_waits_for_an_earlier_one_and_a_late_one_is_still_printed() {
    let it = two_logs();
    it.append("b", "\n");
    let mut rtail = follow(&it, "", "--merge -F -q -n2 a b");
    rtail.prints(line(4, "b4") + &line(5, "a5"));
    rtail.while_stopped(|| {
        it.append("a", line(7, "a7") + "  trace\n" + &line(9, "a9"));
        it.append("b", line(6, "b6") + &line(7, "b7") + &line(7, "b7"));
    });
    rtail.prints(
        [
            line(6, "b6"),
            line(7, "a7"),
            "  trace\n".into(),
            line(7, "b7"),
            line(7, "b7"),
            line(9, "a9"),
        ]
        .concat(),
    );
    for late in [line(1, "late"), "no time at all\n".into(), line(9, "equal")] {
        it.append("b", &late);
        rtail.prints(late);
    }
}

#[test]
fn one_wild_timestamp_holds_nothing_up_and_spoils_no_order() {
    let it = two_logs();
    it.append("b", "\n");
    let mut rtail = follow(&it, "", "--merge -F -q -n0 a b");
    let wild = "2099-01-01T00:00:00Z wild\n".to_owned() + &line(6, "a6");
    it.append("a", &wild);
    rtail.prints(wild);
    rtail.while_stopped(|| {
        it.append("a", line(8, "a8"));
        it.append("b", line(7, "b7"));
    });
    rtail.prints(line(7, "b7") + &line(8, "a8"));
}

#[test]
fn a_follower_that_was_stalled_merges_all_that_it_missed_in_order() {
    let it = Sandbox::new();
    it.output("touch a b idle");
    let rtail = follow(&it, "", "--merge -F -q a b idle");
    let all: Vec<_> = (0..80_000).map(|second| line(second, &"x".repeat(80))).collect();
    rtail.while_stopped(|| {
        it.append("a", all.iter().step_by(2).map(String::as_str).collect::<String>());
        it.append("b", all.iter().skip(1).step_by(2).map(String::as_str).collect::<String>());
    });
    assert!(eventually(|| rtail.stdout().len() >= all.concat().len()));
    assert!(rtail.stdout() == all.concat());
}

#[test]
fn following_a_merge_goes_through_rotations_takes_a_pipe_and_ends_as_one() {
    let it = two_logs();
    let mut rtail = crate::support::Running::with_input(
        &mut it.shell("exec rtail --debug --merge -f -n0 --to READY -F new a /dev/stdin"),
    );
    rtail.says(" mode\n");
    it.output("mv a a.1");
    it.write("a", line(6, "rotated"));
    rtail.prints(format!("a:{}", line(6, "rotated")));
    it.write("new", "banner\n");
    rtail.prints("new:banner\n");
    rtail.send(line(7, "READY") + &line(8, "after"));
    rtail.prints(format!("/dev/stdin:{}", line(7, "READY")));
    assert!(rtail.finish().stdout.ends_with(b"READY\n"));
}

#[test]
fn a_followed_merge_keeps_a_cursor() {
    let it = two_logs();
    assert_eq!(
        words(&it, "-q --cursor pos -f --pid 2147483647 --skip-head 4 a b"),
        "  at main|b3|a5|"
    );
    it.append("b", "\n");
    assert_eq!(words(&it, "-q --cursor pos -f --idle-timeout 0.01 a b"), "b4|");
    assert_eq!(words(&it, "-q --cursor pos a b"), "");
}

#[test]
fn an_input_that_the_time_format_does_not_fit_is_read_as_without_it() {
    let it = Sandbox::new();
    it.write("odd", "01/03/2026 00:00:02 odd\n");
    it.write("iso", line(1, "first") + &line(3, "last"));
    for iso in ["iso", "<(cat iso)"] {
        let merged = words(&it, &format!("-q --time-format '%d/%m/%Y %H:%M:%S' odd {iso}"));
        assert_eq!(merged, "first|01/03/2026 00:00:02 odd|last|");
    }
}

#[test]
fn a_long_output_is_whole_before_any_message_and_its_failure_is_reported() {
    let it = Sandbox::new();
    let lines: Vec<_> = (0..80_000).map(|second| line(second, &"x".repeat(100))).collect();
    it.write("a", lines.iter().step_by(2).cloned().collect::<String>());
    it.write("b", lines.iter().skip(1).step_by(2).cloned().collect::<String>());
    it.write("c", "no time\n");
    for output in ["2>&1 | cat >out", ">out 2>&1"] {
        it.run(&format!("rtail --merge -q -n +1 a b c {output}"));
        let message = it.text("out").strip_prefix(&lines.concat()).unwrap().to_owned();
        assert!(message.starts_with("rtail: c: no timestamp"), "{message}");
    }
    it.run("trap '' XFSZ; ulimit -f 9000; rtail --merge -q --cursor pos a b >out")
        .code(1)
        .stderr(contains("File too large"));
    assert!(!it.path("pos").exists());
    it.run("set -o pipefail; rtail --merge -n +1 a b | head -c 6000000 >out").code(141).stderr("");
}
