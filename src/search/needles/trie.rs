//! All the needles as one graph that reads them from the end, as backward search does. Needles that
//! end alike share their steps, and all the forms of a letter lead to the same node.
//!
//! ```text
//! ba[rz], for      root ─r─▶ • ─o─▶ • ─f─▶ leaf
//!                     └─r,z─▶ • ─a─▶ • ─b─▶ leaf
//! ```

use std::ops::Range;

use super::required::Needle;

/// A node, as the numbers of the edges that leave it.
#[derive(Clone, Copy)]
pub(super) struct Node {
    first: u32,
    end: u32,
}

impl Node {
    const LEAF: Self = Self { first: 0, end: 0 };

    /// Whether a whole needle has been read on the way here.
    pub fn is_leaf(self) -> bool {
        self.first == self.end
    }

    fn edges(self) -> Range<usize> {
        self.first as usize..self.end as usize
    }
}

pub(super) struct Trie {
    /// For each edge, its byte and where it leads. The edges of a node are sorted by byte.
    bytes: Vec<u8>,
    targets: Vec<Node>,
    root: Node,
}

impl Trie {
    /// There must be at least one needle. The `needles` are left in another order.
    pub fn new(needles: &mut [Needle]) -> Self {
        needles.iter_mut().for_each(|needle| needle.letters.reverse());
        needles.sort_unstable_by(|a, b| a.letters.cmp(&b.letters));
        let mut trie = Self { bytes: Vec::new(), targets: Vec::new(), root: Node::LEAF };
        trie.root = trie.add(needles, 0, &mut Vec::new());
        needles.iter_mut().for_each(|needle| needle.letters.reverse());
        trie
    }

    /// Builds the node for sorted, reversed `needles` whose first `depth` letters are the same. `edges` is
    /// a stack that the recursion uses for the edges of unfinished nodes.
    fn add(&mut self, needles: &[Needle], depth: usize, edges: &mut Vec<(u8, Node)>) -> Node {
        // A needle that ends here is a suffix of all the others, so finding it is enough.
        if needles[0].letters.len() == depth {
            return Node::LEAF;
        }
        let first_edge = edges.len();
        for alike in needles.chunk_by(|a, b| a.letters[depth] == b.letters[depth]) {
            let after_letter = self.add(alike, depth + 1, edges);
            for form in alike[0].letters[depth].forms() {
                let (&last, earlier) = form.bytes().split_last().expect("a form has a byte");
                let next = earlier.iter().fold(after_letter, |next, &byte| self.node([(byte, next)]));
                edges.push((last, next));
            }
        }
        edges[first_edge..].sort_by_key(|&(byte, _)| byte);
        self.node(edges.drain(first_edge..))
    }

    fn node(&mut self, edges: impl IntoIterator<Item = (u8, Node)>) -> Node {
        let first = self.bytes.len() as u32;
        for (byte, target) in edges {
            self.bytes.push(byte);
            self.targets.push(target);
        }
        Node { first, end: self.bytes.len() as u32 }
    }

    pub fn root(&self) -> Node {
        self.root
    }

    /// For each edge, whether a path from it to a leaf has only bytes that are `present` in a block. The
    /// search skips the other edges, and so decodes nothing for a needle with a byte that the block lacks.
    pub fn usable_edges(&self, present: impl Fn(u8) -> bool) -> Vec<bool> {
        let mut usable = Vec::with_capacity(self.bytes.len());
        // The edges that leave a node are stored before any edge that leads to it, so one pass is enough.
        for (&byte, target) in self.bytes.iter().zip(&self.targets) {
            usable.push(present(byte) && (target.is_leaf() || usable[target.edges()].contains(&true)));
        }
        usable
    }

    /// The byte and the target of each of a node's edges that is `usable`.
    pub fn edges(&self, node: Node, usable: &[bool]) -> impl Iterator<Item = (u8, Node)> {
        node.edges().filter(|&edge| usable[edge]).map(|edge| (self.bytes[edge], self.targets[edge]))
    }

    pub fn occurs_in(&self, text: &[u8]) -> bool {
        let mut may_end = [false; 256];
        self.bytes[self.root.edges()].iter().for_each(|&byte| may_end[usize::from(byte)] = true);
        (0..text.len())
            .any(|last| may_end[usize::from(text[last])] && self.reads_to_leaf(self.root, &text[..=last]))
    }

    /// Whether the end of `text` leads from `node` to a leaf.
    fn reads_to_leaf(&self, node: Node, text: &[u8]) -> bool {
        node.is_leaf()
            || text.split_last().is_some_and(|(last, earlier)| {
                let first = node.edges().start + self.bytes[node.edges()].partition_point(|byte| byte < last);
                let mut fitting = (first..node.edges().end).take_while(|&edge| self.bytes[edge] == *last);
                fitting.any(|edge| self.reads_to_leaf(self.targets[edge], earlier))
            })
    }
}
