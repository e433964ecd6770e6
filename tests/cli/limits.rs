//! Memory: what stays flat, what goes to a temporary file, and what is refused.

use std::io::Read;
use std::process::Stdio;

use predicates::str::contains;

use crate::support::Sandbox;

/// Three million lines of 50 bytes.
const MUCH: &str = "yes 'a line of fifty bytes, counting its own newline..' | head -n 3000000";

/// How many bytes rtail prints with these arguments, and its peak memory in MiB while it does.
fn weigh(it: &Sandbox, arguments: &str) -> (u64, u64) {
    let mut rtail =
        it.shell(&format!("exec rtail {arguments}")).stdout(Stdio::piped()).spawn().unwrap();
    let (mut stdout, mut buffer) = (rtail.stdout.take().unwrap(), vec![0; 1 << 20]);
    let (mut printed, mut peak) = (0, 0);
    while let len @ 1.. = stdout.read(&mut buffer).unwrap() {
        printed += len as u64;
        let status = std::fs::read_to_string(format!("/proc/{}/status", rtail.id())).unwrap();
        let kib =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB"));
        peak = kib.map_or(peak, |kib| kib.parse::<u64>().unwrap() >> 10);
    }
    assert!(rtail.wait().unwrap().success() && peak > 0);
    (printed, peak)
}

#[test]
fn memory_does_not_grow_with_the_input() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::new();
    it.output(&format!("{MUCH} >log; echo end >>log"));
    for (flags, lines) in
        [("-r", 3_000_000), ("-n 2500001", 2_500_000), ("-g end -B 1G", 3_000_000)]
    {
        for input in ["log", "< <(cat log)"] {
            let (printed, peak) = weigh(&it, &format!("{flags} {input}"));
            assert_eq!(printed, lines * 50 + 4, "{flags} {input}");
            assert!(peak < 64, "{flags} {input} took {peak} MiB");
        }
    }
}

#[test]
fn a_merge_holds_a_long_line_once() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::new();
    it.output("for n in 1 2; do (printf '2026-03-01 10:00:0%s ' $n; head -c 80M /dev/zero | tr '\\0' x; echo) >$n.log; done");
    let (printed, peak) = weigh(&it, "--merge -q -n +1 1.log 2.log");
    assert!(printed == 2 * ((80 << 20) + 21) && peak < 80 + 64, "{printed} bytes took {peak} MiB");
}

#[test]
fn a_summary_of_a_million_kinds_or_of_huge_records_stays_small() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::new();
    it.output("seq 1000000 | tr 0-9 a-j | sed 's/.*/ERROR & and &/' >kinds");
    it.output("seq 1000000 | tr 0-9 a-j | sed 's/.*/ERROR no user &/' >variants");
    it.output("for n in a b c; do printf \"ERROR $n $n \"; head -c 50M /dev/zero | tr '\\0' x; echo; done >huge");
    it.output("seq 30000 | tr 0-9 a-j | sed \"s/.*/ERROR & & $(seq -s ' x ' 400)/\" >wide");
    for (input, allowance) in
        [("kinds", 64), ("variants kinds", 64), ("wide", 64), ("huge wide", 114)]
    {
        let (_, peak) = weigh(&it, &format!("--summary --json {input} 2>/dev/null"));
        assert!(peak < allowance, "{input} took {peak} MiB");
    }
    it.output("seq 1000000 | sed 's/.*/ERROR no order &/p;p;p;p' >values");
    let (_, peak) = weigh(&it, "--summary -v values variants wide kinds 2>/dev/null");
    assert!(peak < 64, "details took {peak} MiB");
    let (printed, peak) = weigh(&it, "--known variants --known kinds kinds 2>/dev/null");
    assert!(printed > 20 << 20 && peak < 64, "a baseline took {peak} MiB");
    // Each of these records is let go of before the next has been read.
    let (_, peak) = weigh(&it, "--summary < <(cat huge wide) 2>/dev/null");
    assert!(peak < 100, "a pipe took {peak} MiB");
}

#[test]
#[ignore = "it reads gigabytes"]
fn a_long_line_is_held_once_if_at_all() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::new();
    it.output(
        "printf x >log; truncate -s 100M log; echo >>log; truncate -s 200M log; printf x >>log",
    );
    for input in ["log", "< <(cat log)"] {
        for (flags, allowance) in
            [("-n 2", 64), ("-N --skip-head 0", 64), ("-r", 164), ("-g ^", 164)]
        {
            let (printed, peak) = weigh(&it, &format!("{flags} {input}"));
            assert!(printed >= 200 << 20 && peak < allowance, "{flags} {input} took {peak} MiB");
        }
    }
}

#[test]
#[ignore = "it reads gigabytes"]
fn a_line_of_many_pieces_is_held_once() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::new();
    let piece = format!("2026-03-01T10:00:00Z stdout P {}\n", "x".repeat(16 << 10));
    let other = "2026-03-01T10:00:00Z stderr F other\n";
    for between in ["", other] {
        it.write("log", format!("{between}{}", piece.repeat(10)).repeat(640));
        for input in ["log", "< <(cat log)"] {
            for flags in ["-n 1", "-n +1", "-r", "-g x"] {
                let (printed, peak) = weigh(&it, &format!("--unwrap {flags} {input}"));
                assert!(printed >= 100 << 20 && peak < 164, "{flags} {input} took {peak} MiB");
            }
        }
    }
}

#[test]
#[ignore = "it reads gigabytes"]
fn a_line_over_the_limit_can_be_passed_but_not_held() {
    let it = Sandbox::new();
    it.output("printf x >log; truncate -s 1100M log; printf '\\nend\\n' >>log");
    assert_eq!(it.output("ulimit -v 200000; cat log | rtail -n +2; rtail --count log"), "end\n2\n");
    for script in ["rtail -g x log", "rtail -r log", "cat log | rtail -g x"] {
        it.run(script).failure().stderr(contains("longer than the 1 GiB limit"));
    }
}

#[test]
fn running_out_of_address_space_is_an_error_not_a_crash() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::new();
    it.output("printf x >log; truncate -s 400M log; printf x >>log");
    for script in ["rtail -g x log", "cat log | rtail -g x"] {
        it.run(&format!("ulimit -v 200000; {script}")).code(2).stderr(contains("memory exhausted"));
    }
}

#[test]
fn a_small_address_space_is_enough_for_ordinary_lines() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::new();
    it.output(&format!("{MUCH} >log"));
    for command in [
        "rtail -n +1 log",
        "rtail -n 3000000 log",
        "rtail -r log",
        "rtail -g . log",
        "cat log | rtail -r",
    ] {
        it.output(&format!("(ulimit -v 40000; {command}) | cmp - log"));
    }
}

#[test]
#[ignore = "it reads gigabytes"]
fn the_temporary_file_is_unlinked_and_its_failure_is_explained() {
    let it = Sandbox::new();
    assert_eq!(
        it.output(&format!("mkdir t; {MUCH} | TMPDIR=t rtail -r | wc -l; ls -A t")),
        "3000000\n"
    );
    it.run(&format!("{MUCH} | TMPDIR=missing rtail -r"))
        .code(1)
        .stdout("")
        .stderr(contains("TMPDIR"));
    it.run(&format!("trap '' XFSZ; ulimit -f 1000; {MUCH} | rtail -r"))
        .code(1)
        .stderr(contains("File too large"));
    // Only what has to be kept goes there.
    for flags in [
        "-n 1000",
        "--skip-tail 1000",
        "-r -g absent",
        "-g absent -C 5 --last",
        "--from-last fifty",
    ] {
        it.run(&format!("{MUCH} | TMPDIR=missing rtail {flags} >/dev/null")).stderr("");
    }
}

#[test]
fn a_compression_bomb_is_streamed_and_a_huge_window_refused() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::new();
    it.write("log", zstd::encode_all(&vec![b'\n'; 32 << 20][..], 1).unwrap().repeat(32));
    assert_eq!(
        it.output("ulimit -v 100000; rtail --count log; rtail --last log"),
        "1073741824\n\n"
    );
    // A frame header that asks for 2 GiB.
    it.write("log", b"\x28\xb5\x2f\xfd\x00\xa8\x01\x00\x00");
    it.run("rtail log").code(1).stderr(contains("window over the 1 GiB limit"));

    let mut block_header = vec![0x02, 0x00, 0x21, 0x01, 38, 0, 0, 0];
    let mut crc = flate2::Crc::new();
    crc.update(&block_header);
    block_header.extend(crc.sum().to_le_bytes());
    it.write("log", [&liblzma::encode_all(&b"x"[..], 0).unwrap()[..12], &block_header].concat());
    it.run("rtail log").code(1).stderr(contains("window over the 1 GiB limit"));
}

#[test]
fn a_huge_regex_is_refused() {
    if !crate::support::runs_natively() {
        return;
    }
    let it = Sandbox::with_log("a\n");
    for flag in ["-g", "--from", "--record-start", "--separator-regex"] {
        let script = format!(r"ulimit -v 300000; rtail {flag} '(\pL{{1000}}){{1000}}' log");
        it.run(&script).failure().stderr(contains("10 MiB compile limit"));
    }
    it.run(&format!("rtail -g '{}' log", "(".repeat(50_000) + &")".repeat(50_000)))
        .code(2)
        .stderr(contains("nested"));
}

#[test]
fn a_million_sources_or_a_record_that_never_ends_stay_within_the_memory() {
    if !crate::support::runs_natively() {
        return;
    }
    let many: String = (0..1_000_000).map(|number| format!("job-{number} | ERROR no\n")).collect();
    let others = format!("b-1 | ERROR {:200}\n", "").repeat(2000) + "a-1 |   at a\n";
    for log in [many, "a-1 | ERROR one\n".to_owned() + &others.repeat(200)] {
        let it = Sandbox::with_log(&log);
        for input in ["log", "< <(cat log)"] {
            let (printed, peak) = weigh(&it, &format!("-L error {input}"));
            assert_eq!(printed, log.len() as u64, "{input}");
            assert!(peak < 64, "{input} took {peak} MiB");
        }
    }
}
