/// What `mjsim models` shows of a library entry.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub name: String,
    pub description: String,
    /// The type that a model builds on; `None` for a subcircuit.
    pub base: Option<String>,
    pub nodes: Vec<String>,
    /// A model's values or a subcircuit's params, as written.
    pub values: Vec<(String, String)>,
    /// A subcircuit's elements, as written.
    pub elements: Vec<(String, String)>,
}

pub(crate) fn entries() -> Vec<Entry> { todo!() }
