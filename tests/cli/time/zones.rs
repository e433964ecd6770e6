//! `--log-zone`, a period given by its length, and the warnings about whole inputs.

use predicates::str::contains;

use crate::follow::follow;
use crate::support::Sandbox;

const NOON_UTC: u64 = 1_772_366_400;

#[test]
fn a_zone_holds_for_the_timestamps_that_name_none() {
    let it = Sandbox::with_log("2026-03-01 12:00:00 bare\n2026-03-01 12:00:00Z named\n");
    for zone in ["Asia/Tokyo", "+09:00", "UTC --log-zone Asia/Tokyo"] {
        it.prints(
            &format!("--log-zone {zone} --since 2026-03-01T03:00 --until +1m"),
            "2026-03-01 12:00:00 bare\n",
        );
    }
    it.prints("--log-zone Asia/Tokyo --since 'Mar 1 12:00:00' --until +1s --count", "1\n");
}

#[test]
fn a_glob_gives_the_zone_of_a_log_and_of_its_predecessors() {
    let it = Sandbox::new();
    it.output(
        "mkdir d; for f in web.log d/db.log d/db.log.1; do echo 2026-03-01 12:00:00 $f >$f; done",
    );
    for glob in ["db.log", "'d/*'", "'{db,x}.l?g'"] {
        let flags = format!("--log-zone {glob}=Asia/Tokyo --log-zone UTC --until 2026-03-01T04:00");
        for route in ["", "--merge"] {
            let output =
                it.output(&format!("rtail -qR {route} {flags} web.log ./d/db.log | cut -c21-"));
            assert_eq!(output, "d/db.log.1\nd/db.log\n", "{glob} {route}");
        }
    }
}

#[test]
fn a_log_that_appears_later_gets_its_zone() {
    let it = Sandbox::new();
    let mut rtail =
        follow(&it, "", "-qF --log-zone 'db*=Asia/Tokyo' --since 2026-03-01T04:00 --glob '*.log'");
    it.write("db.log", "2026-03-01 12:00:00 early\n2026-03-01 13:00:00 late\n");
    rtail.prints("2026-03-01 13:00:00 late\n");
}

#[test]
fn a_log_that_seems_to_be_in_utc_is_warned_of_and_not_trimmed() {
    let it =
        Sandbox::with_log("2026-03-01 11:00:00 a\n2026-03-01 12:00:00 b\n2026-03-01 12:00:10 c\n");
    it.set_modified("log", NOON_UTC + 11);
    let rtail = "TZ=Europe/Berlin rtail --since 2026-03-01T12:00:05";
    it.run(&format!("{rtail} log")).stderr(contains("--log-zone UTC"));
    it.run(&format!("{rtail} --trim log")).failure().stderr(contains("--log-zone UTC"));
    assert_eq!(it.output(&format!("{rtail} --log-zone UTC --count log")), "2\n");
    assert_eq!(it.output(&format!("{rtail} --log-zone Europe/Berlin --count log")), "1\n");
    it.set_modified("log", NOON_UTC + 1800);
    assert_eq!(it.output(&format!("{rtail} --count log")), "1\n");
}

#[test]
fn a_bad_zone_or_a_misplaced_plus_is_refused() {
    let it = Sandbox::with_log("2026-03-01 12:00:00 a\n");
    for (flags, message) in [
        ("--since 1h --log-zone Mars/Olympus", "unknown time zone"),
        ("--since 1h --log-zone UTC+2", "unknown time zone"),
        ("--since 1h --log-zone '[z-a]=UTC'", "invalid GLOB"),
        ("--log-zone UTC", "add --since"),
        ("--since +5m", "counts from --since"),
        ("--until +5m", "counts from --since"),
        ("--since 1h --until +5", "invalid time"),
    ] {
        it.run(&format!("rtail {flags} log")).failure().stdout("").stderr(contains(message));
    }
}

#[test]
fn an_input_that_puts_a_merge_out_of_order_gets_one_warning() {
    let it = Sandbox::new();
    it.output(r"printf '2026-03-01 %s:00 x\n' 12:04 12:00 >near; printf '2026-03-01 %s:00 x\n' 14:00 12:00 10:00 >far");
    it.run("rtail --merge -n +1 near far").success().stderr(
        "rtail: far: warning: its time goes back by over 5 minutes, so the merge is out of order\n",
    );
}

#[test]
fn only_a_zones_name_needs_tzdata() {
    let it = Sandbox::with_log("2026-03-14 11:00:00 a\n");
    if !it.has("a mount namespace", "unshare -rm mount -t tmpfs t /usr/share") {
        return;
    }
    it.write("berlin", "2026-03-14 11:00:00 Europe/Berlin a\n");
    let without_tzdata = |command: &str| {
        let command = format!("{command} --since 2026-03-14 --count");
        it.run(&format!("unshare -rm sh -c 'mount -t tmpfs t /usr/share; {command}'"))
    };
    for zone in ["UTC", "Etc/UTC"] {
        without_tzdata(&format!("TZ={zone} rtail log")).success().stdout("1\n");
    }
    for zone in ["UTC", "utc", "+02:00"] {
        without_tzdata(&format!("rtail --log-zone {zone} log")).success().stdout("1\n");
    }
    for command in ["TZ=Asia/Tokyo rtail log", "rtail --log-zone Asia/Tokyo log", "rtail berlin"] {
        without_tzdata(command).failure().stderr(contains("install tzdata"));
    }
}
