//! bzip2 and xz, whose blocks can be unpacked one by one.

use crate::support::{Sandbox, numbers};

/// Each makes `packed` from `log`, in one stream of many blocks.
const PACKERS: [&str; 2] = ["bzip2 -1", "xz -0 -T2 --block-size=100k"];

/// A log that does not compress well, so that it has a few dozen blocks.
fn noisy_log() -> (Sandbox, String) {
    let mut rng = fastrand::Rng::with_seed(1);
    let text: String = (0..150_000).map(|n| format!("{n} {:032x}\n", rng.u128(..))).collect();
    (Sandbox::with_log(&text), text)
}

#[test]
fn the_end_needs_only_the_last_blocks_and_the_whole_is_right() {
    let (it, text) = noisy_log();
    for packer in PACKERS {
        it.output(&format!("{packer} <log >packed"));
        assert!(it.output("rtail -n +1 packed") == text, "{packer}");
        for flags in ["-n 9000", "-g ^12345 --last -B1", "-g ^77 -n 2 -N", "--skip-tail 149999"] {
            assert!(
                it.output(&format!("rtail {flags} packed"))
                    == it.output(&format!("rtail {flags} log")),
                "{flags}"
            );
        }
        // Damage in the middle shows that the middle was not unpacked.
        it.output("printf damage | dd of=packed bs=1 seek=1000000 conv=notrunc status=none");
        assert_eq!(it.output("rtail -n 1000 packed"), it.output("tail -n 1000 log"));
    }
}

#[test]
fn damage_is_reported_as_it_is_from_a_pipe() {
    let (it, _) = noisy_log();
    for packer in PACKERS {
        it.output(&format!("head -n 30000 log | {packer} >good"));
        let len = it.read("good").len();
        let flipped = [len / 2, len - 3000, len - 3].map(|offset| {
            let mut bytes = it.read("good");
            bytes[offset] ^= 0x10;
            bytes
        });
        for (number, bytes) in
            flipped.into_iter().chain([it.read("good")[..len - 100].to_vec()]).enumerate()
        {
            it.write("packed", bytes);
            // The end of a stream has a checksum of all its blocks, which only a whole reading tests.
            for flags in if number % 2 == 0 { &["--count"][..] } else { &["--count", "-n 3"] } {
                let run = |input: &str| it.shell(&input.replace("FLAGS", flags)).output().unwrap();
                let (file, pipe) = (run("rtail FLAGS <packed"), run("cat packed | rtail FLAGS"));
                assert!(
                    !file.status.success() && file == pipe,
                    "{packer} {number} {flags}: {file:?}"
                );
            }
        }
    }
}

#[test]
fn several_streams_and_what_follows_them_are_read_as_from_a_pipe() {
    let (it, _) = noisy_log();
    for (packer, trailer) in PACKERS.iter().flat_map(|it| [(it, ""), (it, r"\0\0\0\0")]) {
        it.output(&format!("head -n 20000 log | {packer} >packed; {packer} </dev/null >>packed"));
        it.output(&format!("seq 3 | {packer} >>packed; printf '{trailer}' >>packed"));
        assert_eq!(
            it.output("rtail -n 4 packed"),
            it.output("sed -n 20000p log") + &numbers(1..=3)
        );
        assert_eq!(it.output("rtail --count packed"), "20003\n");
    }
}
