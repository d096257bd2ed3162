#[derive(Debug)]
pub(super) struct Hierarchy;
impl Hierarchy {
    pub(super) fn node_name(&self, _: u32) -> String { todo!() }
    pub(super) fn name(&self, _: u32) -> String { todo!() }
    pub(super) fn owner(&self, _: u32) -> u32 { todo!() }
    pub(super) fn is_mesh_wiring(&self, _: u32) -> bool { todo!() }
}
