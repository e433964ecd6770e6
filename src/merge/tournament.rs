//! Finding the input whose record comes next.
//!
//! The inputs are the leaves of a binary tree, and each node above them holds the earlier of its two
//! children. A heap would do the same job, but it branches on every comparison, and the processor
//! cannot guess which input is next.

use super::lane::SortKey;

/// Where an input stands. One that must be read comes before any record, and one that has ended after all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Turn {
    NeedsRead,
    Record(SortKey),
    Ended,
}

/// A turn and the index of its input in one number, so that a tie goes to the earlier input.
type Rank = u128;

const RECORD: Rank = 1 << 96;
const ENDED: Rank = 2 << 96;

#[inline(always)]
fn rank(turn: Turn, index: usize) -> Rank {
    let turn = match turn {
        Turn::NeedsRead => 0,
        Turn::Record(key) => RECORD | Rank::from(key.abs_diff(SortKey::MIN)) << 32,
        Turn::Ended => ENDED,
    };
    turn | index as Rank
}

#[inline(always)]
fn turn_and_index(rank: Rank) -> (Turn, usize) {
    let turn = match rank {
        ..RECORD => Turn::NeedsRead,
        RECORD..ENDED => Turn::Record(SortKey::MIN.wrapping_add_unsigned((rank >> 32) as u64)),
        ENDED.. => Turn::Ended,
    };
    (turn, rank as u32 as usize)
}

pub(super) struct Tournament {
    /// The root is node 1, the children of node `n` are `2n` and `2n + 1`, and the leaves are the second half.
    nodes: Vec<Rank>,
}

impl Tournament {
    /// At first, all `input_count` inputs need a read.
    pub(super) fn new(input_count: usize) -> Self {
        let mut tournament = Self { nodes: vec![ENDED; 2 * input_count.max(1)] };
        for index in 0..input_count {
            tournament.set(index, Turn::NeedsRead);
        }
        tournament
    }

    #[inline(always)]
    pub(super) fn winner(&self) -> (Turn, usize) {
        turn_and_index(self.nodes[1])
    }

    /// The first of the inputs other than the one at `index`.
    #[inline(always)]
    pub(super) fn rival_of(&self, index: usize) -> (Turn, usize) {
        let (mut node, mut first) = (self.nodes.len() / 2 + index, ENDED);
        while node > 1 {
            first = first.min(self.nodes[node ^ 1]);
            node /= 2;
        }
        turn_and_index(first)
    }

    #[inline(always)]
    pub(super) fn set(&mut self, index: usize, turn: Turn) {
        let (mut node, mut first) = (self.nodes.len() / 2 + index, rank(turn, index));
        self.nodes[node] = first;
        while node > 1 {
            let sibling = self.nodes[node ^ 1];
            first = std::hint::select_unpredictable(sibling < first, sibling, first);
            node /= 2;
            self.nodes[node] = first;
        }
    }
}

#[test]
fn the_winner_and_its_rival_are_the_first_two_in_order() {
    let in_order = [SortKey::MIN, -1, 0, 1, SortKey::MAX].map(Turn::Record);
    let in_order = [&[Turn::NeedsRead][..], &in_order, &[Turn::Ended]].concat();
    let mut random = fastrand::Rng::with_seed(1);
    for input_count in 2..12 {
        let (mut tournament, mut places) = (Tournament::new(input_count), vec![0; input_count]);
        for _ in 0..200 {
            let index = random.usize(..input_count);
            places[index] = random.usize(..in_order.len() - 1);
            tournament.set(index, in_order[places[index]]);
            let mut sorted: Vec<_> = places.iter().copied().zip(0..).collect();
            sorted.sort_unstable();
            let [first, second] = [sorted[0], sorted[1]].map(|(place, it)| (in_order[place], it));
            assert_eq!((tournament.winner(), tournament.rival_of(first.1)), (first, second));
        }
        (0..input_count).for_each(|index| tournament.set(index, Turn::Ended));
        assert_eq!(tournament.winner().0, Turn::Ended);
    }
}
