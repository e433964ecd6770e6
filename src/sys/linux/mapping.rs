//! Looking at a file through a mapping, without dying of SIGBUS when it is truncated.
//!
//! The handler covers the faulting window with zeros, so that the code looking at it can finish,
//! and whatever that code concluded is then thrown away.
//!
//! Mapping pays only where the cache has the file in large pages, as after reading it from disk. A log
//! that was appended to is in small ones, and is quicker to read. No call tells which, so the cost
//! of each mapping is measured, and mapping is given up once it has proved dear.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::fs::File;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI64, Ordering, compiler_fence};

use rustix::time::{ClockId, clock_gettime};

use crate::sys::{Mapped, Window};

thread_local! {
    /// The addresses of the window that this thread is looking at; empty once it has faulted.
    static WINDOW: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
}

/// What mapping a MiB may cost, which is about what it saves over reading it.
const NANOS_PER_MIB: i64 = 70_000;
/// How much mappings may still cost beyond that, in all.
static NANOS_IN_HAND: AtomicI64 = AtomicI64::new(2_000_000);

static PAGE_LEN: OnceLock<Option<usize>> = OnceLock::new();

pub(crate) fn with_mapping<T>(
    file: &File,
    range: Range<u64>,
    inspect: impl FnOnce(Window<'_>) -> T,
) -> Mapped<T> {
    let pays = NANOS_IN_HAND.load(Ordering::Relaxed) > 0;
    if !pays || PAGE_LEN.get_or_init(install_handler).is_none() || !unblock_sigbus() {
        return Mapped::Unavailable;
    }
    let began = thread_nanos();
    let mut options = memmap2::MmapOptions::new();
    options.offset(range.start).len((range.end - range.start) as usize).populate();
    // SAFETY: another process may remove these bytes, which faults into `on_fault`, or change them,
    // which no mapping of a shared file can rule out. They are only ever seen through a `Window`,
    // which says why that gives a stale answer at worst.
    let Ok(window) = (unsafe { options.map(file) }) else { return Mapped::Unavailable };
    let allowed = NANOS_PER_MIB * (window.len() >> 10) as i64 / 1024;
    NANOS_IN_HAND.fetch_add(allowed - (thread_nanos() - began), Ordering::Relaxed);
    let addresses = window.as_ptr_range();
    WINDOW.set((addresses.start as usize, addresses.end as usize));
    compiler_fence(Ordering::SeqCst);
    let seen = inspect(Window::new(&window));
    compiler_fence(Ordering::SeqCst);
    let faulted = WINDOW.replace((0, 0)) == (0, 0);
    // The rest of the page in which a file ends reads as zeros, without a fault.
    match file.metadata() {
        Ok(now) if now.is_file() && now.len() < range.end => Mapped::Shrank,
        // Shrunk and regrown, or a bad disk: a read will tell which.
        _ if faulted => Mapped::Unavailable,
        _ => Mapped::Seen(seen),
    }
}

fn thread_nanos() -> i64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec * 1_000_000_000 + time.tv_nsec
}

/// A fault kills the process, handler or not, if the thread inherited SIGBUS as blocked.
fn unblock_sigbus() -> bool {
    // SAFETY: the set is initialised by `sigemptyset` before anything reads it.
    unsafe {
        let mut set: libc::sigset_t = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, libc::SIGBUS);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut()) == 0
    }
}

/// Returns the size of a page, for the handler, which cannot ask.
fn install_handler() -> Option<usize> {
    // SAFETY: all zeros is a valid `sigaction`, and the handler has the `SA_SIGINFO` signature.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_fault as extern "C" fn(_, _, _) as libc::sighandler_t;
        action.sa_flags = libc::SA_SIGINFO;
        let installed = libc::sigaction(libc::SIGBUS, &action, std::ptr::null_mut()) == 0;
        installed.then(|| libc::sysconf(libc::_SC_PAGESIZE) as usize)
    }
}

extern "C" fn on_fault(_signal: c_int, info: *mut libc::siginfo_t, _context: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t`.
    let is_fault = unsafe { (*info).si_code } > 0;
    // The fault's address goes unchecked, since qemu-arm reports a wrong one. A fault that is not the
    // window's comes again at once, and then finds no window.
    let (start, end) = WINDOW.replace((0, 0));
    if let Some(Some(page_len)) = PAGE_LEN.get()
        && is_fault
        && start < end
    {
        let start = start - start % page_len;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
        // SAFETY: this replaces only the pages of this thread's window, which its owner unmaps.
        let zeros = unsafe { libc::mmap(start as _, end - start, libc::PROT_READ, flags, -1, 0) };
        if zeros != libc::MAP_FAILED {
            return;
        }
    }
    // SAFETY: both calls are async-signal-safe. The fault is not a window's, so it is fatal.
    unsafe {
        libc::signal(libc::SIGBUS, libc::SIG_DFL);
        libc::raise(libc::SIGBUS);
    }
}
