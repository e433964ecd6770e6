//! The process's entry point. This module is part of the binary, not of the library.
//!
//! Rust's own entry point ignores SIGPIPE and quietly replaces a closed standard stream with
//! `/dev/null`. rtail must die of the first and report the second, as `tail` does.

#![allow(unsafe_code)]

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

// Loading the unwinder as a shared library would add a tenth to the time of a short run.
#[cfg(all(target_os = "linux", target_env = "gnu", not(target_feature = "crt-static")))]
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle,+whole-archive")]
// SAFETY: it declares nothing.
unsafe extern "C" {}

// SAFETY: the crate is `no_main`, so this is the only symbol named `main`.
#[cfg_attr(not(test), unsafe(no_mangle))]
#[cfg_attr(test, allow(dead_code))]
extern "C" fn main(argc: c_int, argv: *const *const c_char) -> c_int {
    let stdin_closed = plug_if_closed(0, libc::O_WRONLY);
    let stdout_closed = plug_if_closed(1, libc::O_RDONLY);
    plug_if_closed(2, libc::O_RDONLY);
    let arguments = (0..argc as usize).map(|index| {
        // SAFETY: the C runtime passes `argc` valid, NUL-terminated strings.
        OsStr::from_bytes(unsafe { CStr::from_ptr(*argv.add(index)) }.to_bytes()).to_owned()
    });
    crate::run(rtail::Process { arguments: arguments.collect(), stdin_closed, stdout_closed })
}

/// Keeps a closed descriptor's number from going to some input. Opened the wrong way round, it
/// still fails with `EBADF` when used.
fn plug_if_closed(fd: c_int, wrong_access: c_int) -> bool {
    // SAFETY: `F_GETFD` touches no memory.
    let closed = unsafe { libc::fcntl(fd, libc::F_GETFD) } < 0;
    if closed {
        // SAFETY: the paths are NUL-terminated. The lowest free descriptor is `fd`, as those below
        // it have been plugged.
        unsafe {
            // A chroot may lack the device. A directory cannot be read from or written to either.
            if libc::open(c"/dev/null".as_ptr(), wrong_access) < 0 {
                libc::open(c"/".as_ptr(), libc::O_RDONLY);
            }
        }
    }
    closed
}
