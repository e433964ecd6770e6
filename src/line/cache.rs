//! The cache of recent headers, through which nearly every line of a large log is read.
//!
//! A logger's headers differ mostly in their digits. So `2026-03-01 10:00:07 INFO ` is kept as its
//! *shape*, `2026-03-01 1#:##:## INFO `, with what it was found to mean. A later line is compared with
//! all of that at once, which makes `--level` and `--since` about as fast as a search for one word.
//!
//! A real log has hundreds of shapes. They are the leaves of a tree, in which each fork looks at one
//! byte of the line. So a few steps lead to the only shape that could fit.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::windows::{Padded, filled_up};

/// How many bytes are compared at a time.
const CHUNK: usize = 32;
/// A longer header is not cached.
const WIDTH: usize = 4 * CHUNK;
/// A cache holds this many headers at most.
const MOST_HEADERS: usize = 2048;
/// A full cache starts afresh once it has turned away this many times the headers that it holds.
/// Starting sooner would spend most of the time on refilling it, in a log with very many shapes.
const REFUSALS_PER_HEADER: usize = 4;
/// A leaf has up to this many headers, which differ only in their digits or their lengths.
const MOST_IN_LEAF: usize = 8;
/// After this many misses in a row, only one header in this many is cached.
const MOST_MISSES: u32 = 64;

/// Thousands of inputs may each have a cache. Each can always keep this many headers, and beyond
/// that they share the budget below.
const FREE_HEADERS: usize = 8;
static SHARED_BUDGET: AtomicUsize = AtomicUsize::new(4 * MOST_HEADERS);

#[derive(Clone)]
struct CachedHeader<T> {
    /// Each byte may be from `least` to `least + spread`.
    least: [u8; WIDTH],
    spread: [u8; WIDTH],
    len: usize,
    /// A line may be this long at most.
    longest_line: usize,
    meaning: T,
}

impl<T> CachedHeader<T> {
    #[inline(always)]
    fn fits(&self, start: &[u8; WIDTH], len: usize) -> bool {
        // Without an early exit, each chunk takes a few vector instructions.
        let chunk_fits = |from: usize| {
            let excess = (from..from + CHUNK).fold(0, |all, at| {
                all | start[at].wrapping_sub(self.least[at]).saturating_sub(self.spread[at])
            });
            excess == 0
        };
        (self.len..=self.longest_line).contains(&len)
            && chunk_fits(0)
            && (self.len <= CHUNK || chunk_fits(CHUNK))
            && (self.len <= 2 * CHUNK || (chunk_fits(2 * CHUNK) && chunk_fits(3 * CHUNK)))
    }

    /// The branch that every line which fits takes at a fork on `position`, if they all take one.
    fn branch(&self, position: usize) -> Option<usize> {
        let is_known = position < self.len || self.longest_line == self.len;
        is_known.then(|| branch(&self.least, self.len, position))
    }
}

/// The branch that a line of `len` bytes takes at a fork on `position`. All digits take the same.
#[inline(always)]
fn branch(start: &[u8], len: usize, position: usize) -> usize {
    let byte = if position < len { start[position] } else { 0 };
    usize::from(if byte.is_ascii_digit() { b'0' } else { byte & 0x7F })
}

/// The index of a fork or a leaf.
#[derive(Clone, Copy)]
enum Link {
    Nothing,
    Fork(u16),
    Leaf(u16),
}

struct Fork {
    position: usize,
    branches: [Link; 128],
}

pub(crate) struct HeaderCache<T> {
    root: Link,
    forks: Vec<Fork>,
    /// In each leaf the newest header comes first.
    leaves: Vec<Vec<CachedHeader<T>>>,
    header_count: usize,
    misses_in_a_row: u32,
    refusals: usize,
}

impl<T> Default for HeaderCache<T> {
    fn default() -> Self {
        Self {
            root: Link::Nothing,
            forks: Vec::new(),
            leaves: Vec::new(),
            header_count: 0,
            misses_in_a_row: 0,
            refusals: 0,
        }
    }
}

/// A copy starts empty, which changes no answer.
impl<T> Clone for HeaderCache<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<T> Drop for HeaderCache<T> {
    fn drop(&mut self) {
        self.clear();
    }
}

impl<T> HeaderCache<T> {
    /// The meaning of the header of `line`.
    #[inline(always)]
    pub(crate) fn get(&mut self, line: Padded<'_>) -> Option<&T> {
        let (len, copy) = (line.len(), &mut None);
        let start = match line.onward().first_chunk() {
            Some(start) => start,
            None => &*copy.insert(filled_up(line.onward())),
        };
        let mut link = self.root;
        while let Link::Fork(index) = link {
            let fork = &self.forks[usize::from(index)];
            link = fork.branches[branch(start, len, fork.position)];
        }
        let Link::Leaf(index) = link else { return None };
        // Unlike `Iterator::find`, this loop is always inlined.
        for header in &self.leaves[usize::from(index)] {
            if header.fits(start, len) {
                self.misses_in_a_row = 0;
                return Some(&header.meaning);
            }
        }
        None
    }

    /// Caches the first `len` bytes of `line`, which are all that its `meaning` depends on. If `len`
    /// is more than the line has, the meaning also depends on where it ends. For the offset of a
    /// digit, `highest_digit` says how high that may go, or `None` if it must stay as it is.
    pub(crate) fn insert(
        &mut self,
        line: &[u8],
        len: usize,
        highest_digit: impl Fn(usize) -> Option<u8>,
        meaning: T,
    ) {
        self.misses_in_a_row = self.misses_in_a_row.wrapping_add(1);
        let is_worthwhile =
            self.misses_in_a_row < MOST_MISSES || self.misses_in_a_row.is_multiple_of(MOST_MISSES);
        let longest_line = if len > line.len() { line.len() } else { usize::MAX };
        let len = len.min(line.len());
        if len > WIDTH || !is_worthwhile {
            return;
        }
        if !self.reserve() {
            self.refusals += 1;
            if self.refusals < REFUSALS_PER_HEADER * self.header_count {
                return;
            }
            self.clear();
        }
        let (mut least, mut spread) = ([0; WIDTH], [u8::MAX; WIDTH]);
        for (at, byte) in line[..len].iter().enumerate() {
            let highest = if byte.is_ascii_digit() { highest_digit(at) } else { None };
            (least[at], spread[at]) = highest.map_or((*byte, 0), |highest| (b'0', highest));
        }
        self.header_count += 1;
        self.add(line, CachedHeader { least, spread, len, longest_line, meaning });
    }

    /// Returns false if there is no room for one more header.
    fn reserve(&self) -> bool {
        let take_one = |left: usize| left.checked_sub(1);
        self.header_count < FREE_HEADERS
            || (self.header_count < MOST_HEADERS
                && SHARED_BUDGET.try_update(Ordering::Relaxed, Ordering::Relaxed, take_one).is_ok())
    }

    /// Puts `header` where the tree leads `line`, which fits it.
    fn add(&mut self, line: &[u8], header: CachedHeader<T>) {
        let (mut link, mut parent) = (self.root, None);
        while let Link::Fork(index) = link {
            let fork = &self.forks[usize::from(index)];
            let taken = branch(line, line.len(), fork.position);
            (link, parent) = (fork.branches[taken], Some((usize::from(index), taken)));
        }
        let mut new_link = Link::Leaf(self.leaves.len() as u16);
        if let Link::Leaf(index) = link {
            let leaf = &mut self.leaves[usize::from(index)];
            let Some((position, old, new)) = first_difference(&leaf[0], &header) else {
                leaf.truncate(MOST_IN_LEAF - 1);
                leaf.reserve_exact(1);
                return leaf.insert(0, header);
            };
            let mut branches = [Link::Nothing; 128];
            (branches[old], branches[new]) = (link, new_link);
            new_link = Link::Fork(self.forks.len() as u16);
            self.forks.push(Fork { position, branches });
        }
        self.leaves.push(vec![header]);
        match parent {
            Some((fork, taken)) => self.forks[fork].branches[taken] = new_link,
            None => self.root = new_link,
        }
    }

    pub(crate) fn clear(&mut self) {
        let borrowed = std::mem::take(&mut self.header_count).saturating_sub(FREE_HEADERS);
        if borrowed > 0 {
            SHARED_BUDGET.fetch_add(borrowed, Ordering::Relaxed);
        }
        self.root = Link::Nothing;
        self.refusals = 0;
        self.forks.clear();
        self.leaves.clear();
    }
}

/// The first position at which a fork would tell two headers apart, and the branch of each.
fn first_difference<T>(
    old: &CachedHeader<T>,
    new: &CachedHeader<T>,
) -> Option<(usize, usize, usize)> {
    for position in 0..WIDTH {
        let (old_branch, new_branch) = (old.branch(position)?, new.branch(position)?);
        if old_branch != new_branch {
            return Some((position, old_branch, new_branch));
        }
    }
    None
}
