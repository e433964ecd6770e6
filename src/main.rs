//! The `rtail` command.

#![cfg_attr(not(test), no_main)]

#[path = "sys/entry.rs"]
mod entry;

fn run(process: rtail::Process) -> i32 {
    process.run()
}
