//! The bodies that warm themselves: how they lie in and beside each other, and which parts they hold.

use super::eval::warmth::Depths;

/// Empty for a circuit without `thermal`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Bodies {
    /// Each before those inside it.
    pub list: Vec<Body>,
    /// Neighbouring tiles that conduct to each other.
    pub links: Vec<Link>,
    /// In the order of the parts.
    pub members: Vec<Member>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Body {
    pub(super) instance: u32,
    pub parent: Option<u32>,
    pub depth: u8,
    /// The temperatures that its own values follow.
    pub follows: Depths,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Link {
    pub bodies: [u32; 2],
    pub follows: Depths,
}

/// A part in a body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Member {
    pub part: u32,
    /// Each takes half of its heat. They differ only for a mesh's wiring.
    pub bodies: [u32; 2],
    /// The temperatures that its values follow, and those that its shares of coupled light do.
    pub follows: Depths,
    pub coupling_follows: Depths,
}

impl Bodies {
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn member(&self, part: u32) -> Option<&Member> {
        self.members.binary_search_by_key(&part, |member| member.part).ok().map(|place| &self.members[place])
    }

    /// The body at this depth that one is, or lies in.
    pub fn around(&self, mut body: u32, depth: u8) -> u32 {
        while let Body { parent: Some(parent), depth: own, .. } = self.list[body as usize]
            && own > depth
        {
            body = parent;
        }
        body
    }
}
