//! A process whose output can be waited for while it runs.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Output, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};

use super::eventually;

struct Collector {
    bytes: Arc<Mutex<Vec<u8>>>,
    thread: Option<JoinHandle<()>>,
}

impl Collector {
    fn new(mut pipe: impl Read + Send + 'static) -> Self {
        let bytes = Arc::new(Mutex::new(Vec::new()));
        let (shared, mut buffer) = (Arc::clone(&bytes), vec![0; 64 << 10]);
        let thread = thread::spawn(move || {
            while let Ok(len @ 1..) = pipe.read(&mut buffer) {
                shared.lock().unwrap().extend_from_slice(&buffer[..len]);
            }
        });
        Self { bytes, thread: Some(thread) }
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes.lock().unwrap()).into_owned()
    }

    fn finish(&mut self) -> Vec<u8> {
        self.thread.take().unwrap().join().unwrap();
        std::mem::take(&mut self.bytes.lock().unwrap())
    }
}

/// It is killed, with its children, when dropped.
pub(crate) struct Running {
    child: Child,
    stdout: Collector,
    stderr: Collector,
    expected: String,
}

impl Running {
    pub(crate) fn start(command: &mut Command) -> Self {
        let command = command.process_group(0).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let stdout = Collector::new(child.stdout.take().unwrap());
        let stderr = Collector::new(child.stderr.take().unwrap());
        Self { child, stdout, stderr, expected: String::new() }
    }

    /// With a pipe for its input, which [`send`](Self::send) writes to.
    pub(crate) fn with_input(command: &mut Command) -> Self {
        Self::start(command.stdin(Stdio::piped()))
    }

    pub(crate) fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.child.stdin.as_mut().unwrap().write_all(bytes.as_ref()).unwrap();
    }

    pub(crate) fn end_input(&mut self) {
        self.child.stdin = None;
    }

    pub(crate) fn pid(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn stdout(&self) -> String {
        self.stdout.text()
    }

    pub(crate) fn stderr(&self) -> String {
        self.stderr.text()
    }

    /// Waits until exactly `more` has been printed since the last call.
    #[track_caller]
    pub(crate) fn prints(&mut self, more: impl AsRef<str>) {
        self.expected += more.as_ref();
        eventually(|| self.stdout().len() >= self.expected.len());
        assert_eq!(self.stdout(), self.expected, "stderr: {}", self.stderr());
    }

    #[track_caller]
    pub(crate) fn says(&self, message: &str) {
        assert!(
            eventually(|| self.stderr().contains(message)),
            "no {message:?} in {:?}",
            self.stderr()
        );
    }

    /// A number from `/proc/PID/status`.
    pub(crate) fn status_field(&self, name: &str) -> u64 {
        self.status_text(name).split(' ').next().unwrap().parse().unwrap()
    }

    fn status_text(&self, name: &str) -> String {
        self.proc_field("status", name)
    }

    pub(crate) fn bytes_read(&self) -> u64 {
        self.proc_field("io", "rchar").parse().unwrap()
    }

    fn proc_field(&self, file: &str, name: &str) -> String {
        let fields = fs::read_to_string(format!("/proc/{}/{file}", self.pid())).unwrap();
        let value = fields.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
        value.unwrap().trim().to_owned()
    }

    pub(crate) fn wait_until_asleep(&self) {
        let state = || self.status_text("State");
        let is_asleep = eventually(|| state().starts_with(['S', 'Z'])) && !state().starts_with('Z');
        assert!(is_asleep, "it is {}, having said {:?}", state(), self.stderr());
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Makes everything that `act` does happen between two of the process's looks.
    pub(crate) fn while_stopped(&self, act: impl FnOnce()) {
        self.wait_until_asleep();
        self.signal(Signal::STOP);
        assert!(eventually(|| self.status_text("State").starts_with('T')));
        act();
        self.signal(Signal::CONT);
    }

    pub(crate) fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// Waits for it to end by itself.
    #[track_caller]
    pub(crate) fn finish(mut self) -> Output {
        assert!(eventually(|| !self.is_running()), "it hangs, having said {:?}", self.stderr());
        let status = self.child.wait().unwrap();
        Output { status, stdout: self.stdout.finish(), stderr: self.stderr.finish() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.is_running() {
            let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
            let _ = self.child.wait();
        }
    }
}
