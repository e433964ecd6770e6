//! A reader that stops reading, as a pager does. Time spent waiting for it is not quiet.

use std::fs::File;
use std::io::Write;
use std::thread::sleep;
use std::time::Duration;

use super::follow;
use crate::support::{Running, Sandbox, eventually, numbers};

/// rtail, with its output going to a FIFO that is full.
struct Stalled<'a> {
    it: &'a Sandbox,
    rtail: Running,
    _fifo: File,
    filler: String,
}

impl<'a> Stalled<'a> {
    fn start(it: &'a Sandbox, mode: &str, arguments: &str) -> Self {
        it.output("mkfifo out");
        let mut fifo = File::options().read(true).write(true).open(it.path("out")).unwrap();
        let filler = ".".repeat(rustix::pipe::fcntl_getpipe_size(&fifo).unwrap());
        fifo.write_all(filler.as_bytes()).unwrap();
        Self { it, rtail: follow(it, mode, &format!("{arguments} >out")), _fifo: fifo, filler }
    }

    /// Appends `text`, and returns once rtail has read it and is stuck printing it.
    fn choke_on(&self, name: &str, text: &str) {
        let mut before = 0;
        self.rtail.while_stopped(|| {
            before = self.rtail.bytes_read();
            self.it.append(name, text);
        });
        assert!(eventually(|| self.rtail.bytes_read() >= before + text.len() as u64));
        self.rtail.wait_until_asleep();
    }

    /// Reads the output again after `stall`, and checks rtail's part of it.
    #[track_caller]
    fn prints_after(self, stall: Duration, expected: &str) {
        // This waits for nothing: the length of the stall is the test's input.
        sleep(stall);
        self.it.start("cat out").prints(self.filler + expected);
    }
}

in_both_modes! {
    fn a_renamed_file_is_kept_through_a_stall(mode) {
        let (it, burst) = (Sandbox::with_log(""), numbers(1..=6000));
        let stalled = Stalled::start(&it, mode, "-F log");
        it.rename("log", "log.1");
        stalled.rtail.says("inaccessible");
        stalled.choke_on("log.1", &burst);
        it.append("log.1", "late\n");
        stalled.prints_after(Duration::from_millis(5200), &(burst + "late\n"));
    }

    fn a_record_stays_whole_through_a_stall(mode) {
        let (it, burst) = (Sandbox::with_log(""), "@ ERROR\n".repeat(4000));
        let stalled = Stalled::start(&it, mode, "-f --record-start @ -g ERROR log");
        stalled.choke_on("log", &burst);
        it.append("log", "  trace\n");
        stalled.prints_after(Duration::from_millis(1200), &(burst + "  trace\n"));
    }
}
