//! Disjoint sets that grow by joining.

#[derive(Clone)]
pub(crate) struct UnionFind(Vec<u32>);

impl UnionFind {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    /// The least member of its set.
    pub fn find(&mut self, member: impl Into<u32>) -> u32 {
        let mut member = member.into();
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    pub fn are_joined(&mut self, [a, b]: [impl Into<u32>; 2]) -> bool {
        self.find(a) == self.find(b)
    }

    /// Returns whether they were apart.
    pub fn join(&mut self, members: [impl Into<u32>; 2]) -> bool {
        let [a, b] = members.map(|member| self.find(member));
        self.0[a.max(b) as usize] = a.min(b);
        a != b
    }
}
