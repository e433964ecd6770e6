//! Under any rotator, the outputs of a cursor's runs and of a follower add up to the log.

mod directives;
mod identity;
mod model;
mod programs;
mod proofs;
mod races;
mod version1;
mod world;
