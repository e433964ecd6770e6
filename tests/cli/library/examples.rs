//! The programs in `examples/`, against rotation and `kill -9`.

use rustix::process::Signal;

use crate::support::{LOGROTATE_MODES, Sandbox, eventually, example, numbers};

fn lines(range: std::ops::RangeInclusive<u64>) -> String {
    numbers(range).lines().map(|number| format!("2026-03-01T10:00:00Z line {number}\n")).collect()
}

#[test]
fn follow_prints_each_new_line_across_rotation() {
    if !Sandbox::new().has_program("logrotate") {
        return;
    }
    for mode in LOGROTATE_MODES {
        let it = Sandbox::new();
        it.write("app.log", "old\n");
        let mut follower = it.start(&format!("{} app.log", example("follow")));
        follower.wait_until_asleep();
        for round in 0..3 {
            let new = lines(round * 50..=round * 50 + 49);
            it.append("app.log", &new);
            follower.prints(new);
            it.logrotate(mode);
        }
    }
}

#[test]
fn ship_may_repeat_after_a_kill_and_never_skips() {
    let (it, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    if !it.has_program("logrotate") {
        return;
    }
    let (mut written, mut shipped) = (0, 0);
    for round in 0..12 {
        let mut write = || {
            it.append("app.log", lines(written + 1..=written + 3000));
            written += 3000;
        };
        write();
        if round % 2 == 1 {
            it.logrotate("create, compress");
            write();
        }
        let ship = it.start(&format!("{} pos app.log", example("ship")));
        let goal = if round == 11 { written } else { shipped + random.u64(1..=written - shipped) };
        assert!(eventually(|| ship.stdout().contains(&format!(" line {goal}\n"))), "{goal}");
        ship.signal(Signal::KILL);
        for line in String::from_utf8(ship.finish().stdout).unwrap().lines() {
            let number: u64 = line.rsplit(' ').next().unwrap().parse().unwrap();
            assert!(number <= shipped + 1, "{number} came after {shipped}");
            shipped = shipped.max(number);
        }
    }
    assert_eq!(shipped, written);
}

#[test]
fn ship_repeats_nothing_that_it_has_committed() {
    let it = Sandbox::new();
    for round in 0..3 {
        let new = lines(round * 10..=round * 10 + 9);
        it.append("app.log", &new);
        let mut ship = it.start(&format!("{} pos app.log", example("ship")));
        ship.prints(new);
        assert!(eventually(|| it.output("rtail --cursor pos --dry-run app.log").is_empty()));
        ship.signal(Signal::KILL);
        assert_eq!(ship.finish().stderr, b"");
        it.output(&format!("mv app.log app.log-2026030{}", round + 1));
    }
}

#[test]
fn the_library_installs_no_handler_and_changes_no_limit() {
    let it = Sandbox::new();
    if !it.can_trace() {
        return;
    }
    it.write("app.log", lines(1..=200_000));
    let trace = "strace -f -o trace -e trace=rt_sigaction,setrlimit,prlimit64,alarm,openat";
    let script = format!(
        "ulimit -Sn 100; {trace} {} pos app.log | head -n 1000 >/dev/null",
        example("ship")
    );
    it.run(&script).stderr(predicates::str::contains("Broken pipe"));
    let trace = it.text("trace");
    let (_, after_start) = trace.split_once(".pos.lock").unwrap();
    assert!(
        !["sigaction", "setrlimit", "prlimit", "alarm"]
            .iter()
            .any(|call| after_start.contains(call)),
        "{trace}"
    );
}
