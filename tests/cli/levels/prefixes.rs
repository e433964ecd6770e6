//! No prefix hides a trace, whether or not rtail knows it.

use crate::support::Sandbox;

/// Each runs a program that crashes.
const CRASHES: [(&str, &str); 9] = [
    (
        "python3",
        "python3 -c $'def pay():\\n  try: {}[1]\\n  except KeyError: raise SystemError(2)\\npay()'",
    ),
    ("python3", "echo 'raise KeyboardInterrupt' >a.py; python3 a.py"),
    (
        "java",
        "echo 'class A { public static void main(String[] a) { throw new Error(new Exception(\"x\")); } }' >A.java; java A.java",
    ),
    ("node", "echo 'require(\"cart\")' >a.js; node a.js"),
    ("node", "echo 'throw \"no card\"' >a.js; node a.js"),
    (
        "go",
        "printf 'package main\\nfunc main() { var p *int; *p = 1 }' >a.go; GOCACHE=$PWD/cache go run a.go",
    ),
    ("ruby", "printf 'def pay = raise(\"no card\")\\npay' >a.rb; ruby a.rb"),
    (
        "php",
        "echo '<?php function pay() { throw new Exception(\"x\"); } pay();' >a.php; php -d log_errors=1 -d error_log= -d display_errors=0 a.php",
    ),
    ("rustc", "echo 'fn main() { panic!(\"no card\") }' >a.rs; rustc a.rs && ./a"),
];

/// The parts of a prefix, in which `#` is a number that changes from line to line.
const PARTS: [&str; 10] = [
    "2026-03-14 10:00:00.# ",
    "INFO [stdout] ",
    "INFO  ",
    "<<worker #>> ",
    "shop.pay ",
    "task=# ",
    "web\t",
    "(pot #) > ",
    "\x1b[32mcart\x1b[0m: ",
    "[#] ",
];

#[test]
fn a_real_trace_is_one_record_behind_any_prefix() {
    let it = Sandbox::new();
    for (seed, (program, script)) in (0..).zip(CRASHES) {
        if !it.has_program(program) {
            continue;
        }
        let path = std::env::var("PATH").unwrap();
        let home = std::env::var("HOME").unwrap_or_default();
        it.run(&format!("export HOME='{home}' PATH='{path}'; ({script}) 2>trace")).failure();
        let trace = it.text("trace");
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..25 {
            let prefix: String =
                (0..random.u8(1..4)).map(|_| random.choice(PARTS).unwrap()).collect();
            let mut behind = |text: &str| -> String {
                let mut line_of =
                    |line| prefix.replace('#', &random.u32(..2000).to_string()) + line + "\n";
                text.lines().map(&mut line_of).collect()
            };
            let (before, crash, after) =
                (behind("up\nready"), behind(trace.trim()), behind("calm"));
            it.write("log", format!("{before}{crash}INFO calm\n{after}"));
            for script in ["rtail -L error --last log", "cat log | rtail -L error"] {
                let shown = String::from_utf8(it.run(script).get_output().stdout.clone()).unwrap();
                assert!(shown.ends_with(&crash), "{script} of\n{}gives\n{shown}", it.text("log"));
            }
        }
    }
}

#[test]
fn a_trace_behind_a_prefix_ends_where_its_lines_do() {
    let trace =
        "10:00:01 INFO [out] a.BadException: closed\n10:00:01 INFO [out] \tat a.B.c(B.java:1)\n";
    let calm = "10:00:00 INFO [out] connected at db.example:5432\n";
    let it = Sandbox::with_log(format!("{calm}{trace}{calm}").repeat(3));
    it.prints("-L error", trace.repeat(3));
    it.prints("-L error -r", trace.repeat(3));
    it.prints("-M --count", "9\n");
}

#[test]
fn it_holds_within_each_source_of_a_carrier() {
    let it = Sandbox::with_log(
        "a-1 | INFO job: Traceback (most recent call last):\nb-1 | INFO job: up\n\
         a-1 | INFO job:   File \"a.py\", line 1, in f\nb-1 | INFO job: up\na-1 | INFO job: KeyError: 1\n",
    );
    assert_eq!(it.output("rtail -L error -N log | cut -c1 | xargs"), "1 3 5\n");
}

#[test]
fn one_line_is_enough_only_in_a_runtimes_own_words() {
    let fatal = "NOTICE: PHP message: PHP Fatal error:  no memory in /a.php on line 1\n";
    let quoted =
        "10:00:00 INFO agent Traceback (most recent call last):\n10:00:00 INFO set panic: 10\n";
    Sandbox::with_log(format!("{quoted}{fatal}{quoted}")).prints("-L error", fatal);
}

#[test]
fn a_long_prefix_or_a_megabyte_of_frames_is_one_record() {
    for (prefix, count) in [("x ".repeat(4000), 100), ("INFO 1 ".into(), 100_000)] {
        let it = Sandbox::with_log(format!("{prefix}\tat a.B.c(B.java:1)\n").repeat(count));
        it.prints("-L error --count", "1\n");
    }
}

#[test]
fn the_escapes_of_carriers_hide_no_level_and_no_trace() {
    let errors = "\
Mar 14 10:00:01 h web[6]: #033[31mERROR#033[0m cannot bind
Mar 14 10:00:02 h api[7]: 2026-03-14T10:00:02Z#011ERROR#011cannot bind
Mar 14 10:00:03 h job[8]: INFO broke#012a.Oops: x#012#011at a.B.c(B.java:1)
Mar 14 10:00:04 h job[9]: message repeated 4 times: [ ERROR again]
Mar 14 10:00:05 h ci[10]: ^[[31mERROR^[[0m dry
Mar 14 10:00:06 h py[11]: INFO two lines
                          Traceback (most recent call last):
                            File \"a.py\", line 1, in f
";
    let calm = "Mar 14 10:00:07 h web[6]: #033[32mINFO#033[0m order #0123 failed once\n";
    Sandbox::with_log(format!("{errors}{calm}")).prints("-L error", errors);
}

#[test]
fn an_entry_of_the_journal_is_judged_as_its_message() {
    let errors = r#"{"PRIORITY":"6","MESSAGE":"ERROR cannot bind"}
{"PRIORITY":"6","MESSAGE":[27,91,51,49,109,69,82,82,79,82,32,120]}
{"PRIORITY":"3","MESSAGE":"dry"}
"#;
    let calm = "{\"PRIORITY\":\"3\",\"MESSAGE\":\"INFO written to stderr\"}\n";
    Sandbox::with_log(format!("{calm}{errors}{calm}")).prints("-L error", errors);
}
