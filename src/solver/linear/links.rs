//! What one stage of the elimination hands to the next.

/// A branch, or an edge that an earlier stage has made of several.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Link {
    /// Its number in `Inputs`.
    pub input: u32,
    pub ends: [u32; 2],
}

/// A value for each link: the caller's branches, and numbered after them the edges of the stage before.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a, T> {
    pub branches: &'a [T],
    pub edges: &'a [T],
}

impl<T: Copy> Inputs<'_, T> {
    #[inline(always)]
    pub fn get(&self, input: u32) -> T {
        match self.branches.get(input as usize) {
            Some(&value) => value,
            None => self.edges[input as usize - self.branches.len()],
        }
    }
}
