//! The signals that rtail raises or outlives.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};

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
        // SAFETY: the handler makes only async-signal-safe calls. An ignored signal stays so.
        unsafe {
            if libc::signal(signal, handler) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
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
