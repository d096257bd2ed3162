//! Results saved for a later process: shards, and the container that they and pickles share.

pub(crate) mod container;
pub(crate) mod shard;
