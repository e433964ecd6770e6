//! The signals that rtail raises or outlives.

use std::ffi::c_int;
use std::io::{self, PipeReader};
use std::os::fd::{AsFd, BorrowedFd, IntoRawFd};
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};

/// Ends the process as a write to a closed pipe would. Returns if SIGPIPE is being ignored.
pub(crate) fn die_of_broken_pipe() {
    // SAFETY: `raise` touches no memory.
    unsafe { libc::raise(libc::SIGPIPE) };
}

static LINE_SHOWN: AtomicBool = AtomicBool::new(false);

/// Says whether stderr's current line must be erased if the process is interrupted.
pub(crate) fn erase_line_if_killed(erase: bool) {
    if LINE_SHOWN.swap(erase, Ordering::SeqCst) || !erase {
        return;
    }
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGQUIT] {
        let handler = erase_line_and_die as extern "C" fn(c_int) as libc::sighandler_t;
        // SAFETY: the handler makes only async-signal-safe calls.
        unsafe { handle_unless_ignored(signal, handler) };
    }
}

/// Sets a handler, unless the parent had the signal ignored, as `nohup` and `&` do.
///
/// # Safety
///
/// `handler` must be an `extern "C" fn(c_int)` that makes only async-signal-safe calls.
unsafe fn handle_unless_ignored(signal: c_int, handler: libc::sighandler_t) {
    // SAFETY: all zeros is a valid `sigaction`, and the first call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        if action.sa_sigaction != libc::SIG_IGN {
            libc::signal(signal, handler);
        }
    }
}

extern "C" fn erase_line_and_die(signal: c_int) {
    let erase = b"\r\x1b[K";
    let len = if LINE_SHOWN.load(Ordering::SeqCst) { erase.len() } else { 0 };
    // SAFETY: `erase` holds `len` bytes, and all three calls are async-signal-safe.
    unsafe {
        libc::write(libc::STDERR_FILENO, erase.as_ptr().cast(), len);
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

static STOP_SIGNAL: AtomicI32 = AtomicI32::new(0);
static WAKE_FD: AtomicI32 = AtomicI32::new(-1);

/// Puts off SIGINT and SIGTERM, so that the process can tidy up before it dies of them.
///
/// If it has not begun to within two seconds, as when its output is stalled, it dies all the same.
pub(crate) struct StopSignals {
    /// It stays open for good, since the handler's write to a closed pipe would raise SIGPIPE.
    readable: &'static PipeReader,
}

impl StopSignals {
    pub(crate) fn catch() -> io::Result<Self> {
        let (readable, writable) = io::pipe()?;
        WAKE_FD.store(writable.into_raw_fd(), Ordering::SeqCst);
        for signal in [libc::SIGINT, libc::SIGTERM] {
            // SAFETY: the handler makes only async-signal-safe calls.
            unsafe {
                handle_unless_ignored(
                    signal,
                    note_stop as extern "C" fn(c_int) as libc::sighandler_t,
                )
            };
        }
        Ok(Self { readable: Box::leak(Box::new(readable)) })
    }

    /// It becomes readable when a signal has come.
    pub(crate) fn fd(&self) -> BorrowedFd<'_> {
        self.readable.as_fd()
    }

    pub(crate) fn has_come(&self) -> bool {
        STOP_SIGNAL.load(Ordering::SeqCst) != 0
    }

    /// Says that tidying up has begun, and may take its time.
    pub(crate) fn stop_the_clock(&self) {
        // SAFETY: `alarm` touches no memory.
        unsafe { libc::alarm(0) };
    }
}

/// Dies of the signal that [`StopSignals`] put off, if there was one.
pub(crate) fn die_if_stopped() {
    match STOP_SIGNAL.load(Ordering::SeqCst) {
        0 => {}
        signal => erase_line_and_die(signal),
    }
}

extern "C" fn note_stop(signal: c_int) {
    extern "C" fn on_alarm(_: c_int) {
        die_if_stopped();
    }
    if STOP_SIGNAL.swap(signal, Ordering::SeqCst) != 0 {
        return erase_line_and_die(signal);
    }
    // SAFETY: all three calls are async-signal-safe, and so is all that `on_alarm` calls. The pipe
    // is never closed and gets only this byte, so the write neither blocks nor sets `errno`.
    unsafe {
        libc::signal(libc::SIGALRM, on_alarm as extern "C" fn(c_int) as libc::sighandler_t);
        libc::alarm(2);
        libc::write(WAKE_FD.load(Ordering::SeqCst), [0_u8].as_ptr().cast(), 1);
    }
}
