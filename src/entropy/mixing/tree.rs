//! The tree that turns a run's byte into one to three choices among 16.
//!
//! A segment lists its bytes, commonest first, and a byte's *symbol* is its number in that list. The root
//! chooses one of the first 11 symbols, one of four nodes with 16 symbols each, or a node that chooses
//! among 12 more such nodes. So most runs of text take a single choice.

/// The root, the node above the rare symbols, and the 16 nodes whose children are symbols.
pub(super) const NODES: usize = 18;

/// The node of a run's first choice.
pub(super) const ROOT: usize = 0;

/// How many symbols take one choice, and how many take at most two.
pub(super) const DIRECT: usize = 11;
pub(super) const COMMON: usize = DIRECT + 4 * 16;

/// Stands for the outcome towards a symbol that is not below the node.
pub(super) const ELSEWHERE: usize = 16;

/// A child from this number on is a leaf: `LEAF + symbol`.
pub(super) const LEAF: usize = 256;

/// The node or leaf that an outcome of `node` leads to.
#[inline(always)]
pub(super) fn child(node: usize, outcome: usize) -> usize {
    usize::from(TREE.children[node][outcome % 16])
}

/// The outcome of `node` that leads towards `symbol`.
#[inline(always)]
pub(super) fn outcome_towards(node: usize, symbol: u8) -> usize {
    usize::from(TREE.outcomes[node][usize::from(symbol)])
}

/// The outcome of `node` that leads to the leaf of `symbol` at once, or [`ELSEWHERE`].
#[inline(always)]
pub(super) fn outcome_onto(node: usize, symbol: u8) -> usize {
    usize::from(TREE.last_outcomes[node][usize::from(symbol)])
}

struct Tree {
    children: [[u16; 16]; NODES],
    outcomes: [[u8; 256]; NODES],
    last_outcomes: [[u8; 256]; NODES],
}

static TREE: Tree = {
    let none = [[ELSEWHERE as u8; 256]; NODES];
    // Outcomes that lead nowhere get a symbol that no alphabet has.
    let mut tree = Tree { children: [[2 * LEAF as u16; 16]; NODES], outcomes: none, last_outcomes: none };
    let mut symbol: usize = 0;
    while symbol < 256 {
        let (branch, outcome) = (symbol.saturating_sub(DIRECT) / 16, symbol.saturating_sub(DIRECT) % 16);
        let path: &[(usize, usize)] = match symbol {
            ..DIRECT => &[(0, symbol)],
            DIRECT..COMMON => &[(0, DIRECT + branch), (2 + branch, outcome)],
            _ => &[(0, 15), (1, branch - 4), (2 + branch, outcome)],
        };
        let mut step = 0;
        while step < path.len() {
            let (node, outcome) = path[step];
            tree.outcomes[node][symbol] = outcome as u8;
            tree.children[node][outcome] =
                if step + 1 < path.len() { path[step + 1].0 } else { LEAF + symbol } as u16;
            step += 1;
        }
        let (node, outcome) = path[path.len() - 1];
        tree.last_outcomes[node][symbol] = outcome as u8;
        symbol += 1;
    }
    tree
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_symbol_is_reached() {
        for symbol in 0..=255 {
            let path: Vec<usize> = std::iter::successors(Some(0), |&node| {
                (node < LEAF).then(|| child(node, outcome_towards(node, symbol)))
            })
            .collect();
            assert_eq!(path[path.len() - 1], LEAF + usize::from(symbol));
            assert_eq!(path.len(), 2 + usize::from(symbol >= 11) + usize::from(symbol >= 75));
        }
    }
}
