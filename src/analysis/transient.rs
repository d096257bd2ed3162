pub(super) fn run(_: super::Job, _: &crate::circuit::TransientPlan) -> crate::Result<()> { todo!() }
