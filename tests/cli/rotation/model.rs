//! Runs, restarts and stalls at random moments in the life of a log.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;

use super::world::{STYLES, Trim, World};
use crate::follow::follow;
use crate::support::{Running, eventually};

/// So many seeds pair each style with each way to name its log.
const EACH_KIND_ONCE: u64 = 32;

#[derive(Clone, Copy, PartialEq)]
enum Lines {
    Unique,
    Repeating,
}

/// A world for each seed and style, and a way to name its log.
fn worlds(default_seeds: u64, lines: Lines) -> impl Iterator<Item = (World, &'static str)> {
    let number = |name, default| std::env::var(name).map_or(default, |it| it.parse().unwrap());
    let first = number("PROPTEST_RNG_SEED", 0);
    let seeds = first..first + number("PROPTEST_CASES", default_seeds);
    seeds.map(move |seed| {
        let style = STYLES[seed as usize % STYLES.len()];
        let mut world = World::new(style, seed, lines == Lines::Repeating);
        let operands = world.operands()[seed as usize / STYLES.len() % world.operands().len()];
        world.story.push(operands.into());
        (world, operands)
    })
}

/// No line may be missing, unless rtail has said so. None may be repeated if it is unique and its file
/// has kept a proof.
#[track_caller]
fn assert_adds_up(world: &World, output: &str, messages: &str) {
    let (lacking, repeated) = world.differences(output);
    let is_said = world.has_hidden_unread_text
        || (world.may_have_twins() && messages.contains("left out, as a copy"));
    assert!(lacking.is_empty() || is_said, "it lacks {lacking:?}\n{messages}");
    if !lacking.is_empty() {
        println!("{}: {} lines missing, as was said", world.story[0], lacking.len());
    }
    let has_proofs = !world.repeats_itself && !world.has_lost_a_proof;
    assert!(repeated.is_empty() || !has_proofs, "it repeats {repeated:?}\n{messages}");
    if !repeated.is_empty() {
        println!("{}: {} lines repeated", world.story[0], repeated.len());
    }
}

struct Runs {
    command: String,
    output: String,
    messages: String,
}

impl Runs {
    fn run(&mut self, world: &mut World, flags: &str) {
        let done = world.it.run(&format!("{} --debug {flags}", self.command));
        let [output, messages] = [&done.get_output().stdout, &done.get_output().stderr]
            .map(|it| String::from_utf8_lossy(it));
        self.output += &output;
        self.messages += &messages;
        world.has_unseen_trim &=
            !done.get_output().status.success() || messages.contains("warning");
        let (lacking, repeated) = world.differences(&self.output);
        let balance = format!("{} lines to come, {} too many", lacking.len(), repeated.len());
        world.story.push(format!("run {flags}, after which there are {balance}\n{messages}"));
    }

    /// Runs while `name` is out of sight. If rtail says that its place is gone, that proves nothing any more.
    fn run_while_hidden(&mut self, world: &mut World, name: &str) {
        world.story.push(format!("hide {name}"));
        world.it.rename(name, "old/hidden/file");
        let said_len = self.messages.len();
        self.run(world, "");
        let is_said_to_be_gone = self.messages[said_len..].contains("place is gone");
        world.has_lost_a_proof |= is_said_to_be_gone;
        world.has_hidden_unread_text |= is_said_to_be_gone;
        world.it.rename("old/hidden/file", name);
    }

    /// Runs while a rotated file is gone or unreadable.
    fn run_without_a_file(&mut self, world: &mut World) {
        let Some(name) = world.rng.choice(&world.rotated).cloned() else { return };
        let set_mode = |world: &World, mode| {
            fs::set_permissions(world.it.path(&name), fs::Permissions::from_mode(mode)).unwrap();
        };
        if world.rng.bool() {
            self.run_while_hidden(world, &name);
        } else {
            world.story.push(format!("forbid {name}"));
            set_mode(world, 0o000);
            self.run(world, "");
            set_mode(world, 0o644);
        }
    }
}

#[test]
fn the_runs_of_a_cursor_add_up_to_the_log() {
    run_cursor_through_history(EACH_KIND_ONCE, Lines::Unique);
}

#[test]
fn the_runs_of_a_cursor_skip_nothing_in_a_log_that_repeats_itself() {
    run_cursor_through_history(EACH_KIND_ONCE, Lines::Repeating);
}

#[test]
#[ignore = "a soak test"]
fn the_runs_of_a_cursor_add_up_to_the_log_in_many_more_histories() {
    run_cursor_through_history(4 * EACH_KIND_ONCE, Lines::Unique);
    run_cursor_through_history(4 * EACH_KIND_ONCE, Lines::Repeating);
}

fn run_cursor_through_history(seeds: u64, lines: Lines) {
    for (mut world, operands) in worlds(seeds, lines) {
        let Some(user) = world.it.without_privileges() else { return };
        fs::create_dir(world.it.path("old/hidden")).unwrap();
        let command = format!("{user} rtail -q --cursor pos {operands}");
        let mut runs = Runs { command, output: String::new(), messages: String::new() };
        runs.run(&mut world, "");
        for _ in 0..50 {
            match world.rng.u8(..22) {
                0..3 => runs.run(&mut world, ""),
                3 => runs.run(&mut world, "--head 5"),
                4 => runs.run_without_a_file(&mut world),
                5 => {
                    runs.run(&mut world, "");
                    world.expire_oldest();
                }
                6 | 7 => {
                    world.finish_line();
                    world.finish_packing_a_twin();
                    runs.run(&mut world, "");
                    if world.rng.bool() {
                        world.truncate();
                    } else if world.trim() == Trim::LooksLikeGrowth {
                        // Only the receipt can tell, and packing the file would destroy that.
                        runs.run(&mut world, "");
                    }
                }
                _ => world.step(),
            }
        }
        world.finish_line();
        world.finish_packing();
        runs.run(&mut world, "");
        assert_adds_up(&world, &runs.output, &runs.messages);
        assert_eq!(world.it.output(&format!("{} | grep -v '^#' || true", runs.command)), "");
    }
}

/// Ends a follower, and adds what it printed and said.
fn stop(rtail: Running, output: &mut String, messages: &mut String) {
    rtail.signal(Signal::TERM);
    let done = rtail.finish();
    *output += &String::from_utf8_lossy(&done.stdout);
    *messages += &String::from_utf8_lossy(&done.stderr);
}

fn follow_through_history(keeps_place: bool, lines: Lines) {
    for (mut world, operands) in worlds(EACH_KIND_ONCE, lines) {
        let is_whole_log = operands.contains("-R") || operands.contains("--rotated");
        if !keeps_place && !is_whole_log {
            continue;
        }
        let start = if keeps_place { "--cursor pos" } else { "-n +1" };
        let arguments = format!("-qF {start} {operands}");
        let (mut output, mut messages) = (String::new(), String::new());
        let mut rtail = follow(&world.it, "", &arguments);
        for _ in 0..15 {
            let steps = world.rng.usize(1..8);
            match world.rng.u8(..10) {
                0 if keeps_place => {
                    stop(rtail, &mut output, &mut messages);
                    world.story.push("stop".into());
                    (0..steps).for_each(|_| world.step());
                    world.story.push("start".into());
                    rtail = follow(&world.it, "", &arguments);
                }
                1 | 2 => rtail.while_stopped(|| {
                    world.story.push("stall".into());
                    (0..steps).for_each(|_| world.step());
                    world.story.push("go on".into());
                }),
                _ => {
                    if world.rng.bool() {
                        rtail.wait_until_asleep();
                    }
                    world.step();
                }
            }
        }
        world.finish_packing();
        world.append();
        eventually(|| {
            let is_whole = world.differences(&(output.clone() + &rtail.stdout())).0.is_empty();
            is_whole
                || (world.may_have_twins()
                    && (messages.clone() + &rtail.stderr()).contains("left out"))
        });
        stop(rtail, &mut output, &mut messages);
        if keeps_place {
            let done = world.it.run(&format!("rtail -q --cursor pos {operands}")).success();
            output += &String::from_utf8_lossy(&done.get_output().stdout);
            messages += &String::from_utf8_lossy(&done.get_output().stderr);
        }
        assert_adds_up(&world, &output, &messages);
        assert!(!messages.contains("place is gone"), "{messages}");
    }
}

#[test]
fn a_follower_with_a_cursor_adds_up_to_the_log_through_stalls_and_restarts() {
    follow_through_history(true, Lines::Unique);
}

#[test]
fn a_follower_with_a_cursor_skips_nothing_in_a_log_that_repeats_itself() {
    follow_through_history(true, Lines::Repeating);
}

#[test]
fn a_follower_of_the_rotated_set_adds_up_to_the_log_through_stalls() {
    follow_through_history(false, Lines::Unique);
}
