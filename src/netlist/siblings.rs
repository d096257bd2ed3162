//! The keys of a device that name other elements of its body.

use super::element::{Body, Key};
use super::source::{Checked, Fault, Span};
use super::tree::{self, Item};
use super::value::{Slot, Value};
use crate::devices::{Param, Role, Shape};
use crate::limits;

/// The siblings that one element names, until their places are known.
#[derive(Clone, Default)]
pub(super) struct Siblings(Vec<Mention>);

#[derive(Clone)]
struct Mention {
    param: &'static Param,
    name: String,
    span: Span,
}

pub(super) fn role_of(param: &Param) -> Role {
    param.role.expect("the circuit's params have roles")
}

impl Siblings {
    /// Reads a `Shape::Sibling`, in place of what a model gave.
    pub(super) fn read_name(&mut self, param: &'static Param, item: &Item) -> Checked<()> {
        self.0.retain(|known| known.param.role != param.role);
        self.0.push(Mention { param, name: item.text(param.name)?.to_owned(), span: item.span });
        Ok(())
    }

    /// Reads a `Shape::Links`, likewise. Its numbers go among the `values`.
    pub(super) fn read_links(
        &mut self,
        param: &'static Param,
        item: &Item,
        values: &mut Vec<(Key, Value)>,
        mut read: impl FnMut(&Item, &Slot) -> Checked<Value>,
    ) -> Checked<()> {
        let (role, members) = (role_of(param), param.members);
        self.0.retain(|known| known.param.role != param.role);
        values.retain(|(key, _)| !matches!(key, Key::Link(known, _) if *known == role));
        for (index, link) in (0..).zip(item.one_or_more()) {
            let table = link.table(param.name)?;
            tree::check_names(table, members.iter().map(|member| member.name), param.name)?;
            let require = |Param { name, meaning, .. }: &Param| {
                tree::get(table, name).ok_or_else(|| tree::missing(param.name, name, meaning, link.span))
            };
            let (sibling, number) = (require(&members[0])?, require(&members[1])?);
            let name = sibling.text(members[0].name)?.to_owned();
            self.0.insert(index as usize, Mention { param, name, span: sibling.span });
            values.push((Key::Link(role, index), read(number, &Slot::of_device(&members[1]))?));
        }
        Ok(())
    }

    /// Moves a number that was given by its path, as `"coupling.fraction"`, to the only link of its list.
    pub(super) fn settle_number(
        &self,
        param: &Param,
        values: &mut Vec<(Key, Value)>,
        span: Span,
    ) -> Checked<()> {
        let role = role_of(param);
        let Some(place) = values.iter().position(|(key, _)| *key == Key::Role(role)) else { return Ok(()) };
        if self.0.iter().filter(|known| known.param.role == param.role).count() != 1 {
            let (list, sibling, number) = (param.name, param.members[0].name, param.members[1].name);
            return Err(Fault::new(
                span,
                format!("`{list}.{number}` needs exactly one `{list}` to belong to"),
            )
            .help(format!(
                "write {list} = {{ {sibling} = \"…\", {number} = … }}, or a list of such tables"
            )));
        }
        let (_, value) = values.remove(place);
        super::element::displace(values, Key::Link(role, 0), value, None);
        Ok(())
    }
}

/// Finds the places of those that each element of a body names.
pub(super) fn link(body: &mut Body, siblings: &[Siblings]) -> Checked<()> {
    for (own, Siblings(mentions)) in (0..).zip(siblings) {
        let found = mentions.iter().map(|mention| Ok((role_of(mention.param), find(body, own, mention)?)));
        body.elements[own as usize].siblings = found.collect::<Checked<_>>()?;
    }
    for (own, Siblings(mentions)) in (0..).zip(siblings) {
        for Mention { param, span, .. } in mentions {
            if let Shape::Sibling { if_circular } = param.shape
                && body.chain(own, role_of(param)).nth(limits::NESTING).is_some()
            {
                let (key, most, kind) = (param.name, limits::NESTING, device_name(body, own));
                let message = format!("`{key}` leads in a circle, or past the limit of {most} {kind}s");
                return Err(Fault::new(*span, message).help(if_circular));
            }
        }
    }
    Ok(())
}

fn find(body: &Body, own: u32, Mention { param, name, span }: &Mention) -> Checked<u32> {
    let element = |at: u32| &body.elements[at as usize];
    let is_other = |at: &u32| {
        *at != own && element(*at).kind.circuit_params().iter().any(|theirs| theirs.role == param.role)
    };
    body.element(name).filter(is_other).ok_or_else(|| {
        let others = (0..body.elements.len() as u32).filter(is_other);
        let message =
            format!("`{name}` is not another {} beside `{}`", device_name(body, own), element(own).name);
        Fault::new(*span, message).suggest(name, others.map(|at| &element(at).name))
    })
}

/// Only a device names siblings, and its name needs no bodies.
fn device_name(body: &Body, element: u32) -> &str {
    body.elements[element as usize].kind.name(&[])
}
