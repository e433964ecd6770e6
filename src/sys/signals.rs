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
