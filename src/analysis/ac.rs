pub(super) fn run(_: super::Job, _: &crate::circuit::AcPlan) -> crate::Result<()> { todo!() }
