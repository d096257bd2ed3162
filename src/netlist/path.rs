//! Paths and probes: their syntax, and what they name among a document's definitions.
//!
//! A place in the flat circuit is a list of hops, each counted from 1: an element, then a copy of it;
//! inside a mesh a column and a row come before the layer. An element that is no array has only `ANY`.

use super::Document;
use super::element::{Body, Element, GROUND, Key, Type};
use super::keys;
use super::siblings::role_of;
use super::source::{Checked, Fault, Span};
use super::stack::{check_per_area, layer_area};
use super::value::{Slot, Takes};
use crate::devices::{Domain, Param, Shape};
use crate::limits;

/// The hop that matches every copy, column or row.
pub(crate) const ANY: u32 = 0;

/// A hop to a copy by its row and its column has the top bit set, and each of those in so many bits below.
const PLACE_BITS: u32 = 15;

/// The hop to the copy in a row and a column, either of which may be `ANY`. `None` if one is too large.
pub(crate) fn place_hop([row, column]: [u32; 2]) -> Option<u32> {
    let hop = if [row, column] == [ANY; 2] { ANY } else { 1 << 31 | row << PLACE_BITS | column };
    (row.max(column) >> PLACE_BITS == 0).then_some(hop)
}

/// The value that a path names.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// Empty for a condition or a param of the document.
    pub hops: Vec<u32>,
    /// How many of the hops pick one copy, column or row.
    pub specificity: usize,
    pub key: Key,
    pub kind: Option<Type>,
    pub slot: Slot,
    /// The range that a fit should stay in.
    pub domain: Domain,
}

/// An element or a node that a probe names.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub hops: Vec<u32>,
    /// Among the nodes of the element's type, or of the top level; 0 for a tile's metal.
    pub node: Option<u32>,
}

/// `name[2][3,4]`.
struct Segment<'a> {
    name: &'a str,
    copy: Option<u32>,
    tile: Option<[u32; 2]>,
}

/// How far a walk along segments has come.
#[derive(Clone)]
struct Walk<'a> {
    hops: Vec<u32>,
    specificity: usize,
    element: Option<&'a Element>,
    is_layer: bool,
    /// The last segment picked a copy, or a tile.
    in_copy: bool,
    in_tile: bool,
    /// The layer was reached through a particular row or column.
    in_some_tiles: bool,
}

fn segments(text: &str, span: Span) -> Checked<Vec<Segment<'_>>> {
    let malformed = || {
        Fault::new(span, format!("`{text}` is not a path"))
            .help("write names joined by dots, with copies as name[4], name[row,column] or name[*], and tiles as name[3,7]")
    };
    let index = |text: &str| match text.trim() {
        "*" => Ok(ANY),
        "0" => Err(Fault::new(span, "copies and tiles are counted from 1, not 0")),
        digits => digits.parse().ok().filter(|index| *index != ANY).ok_or_else(malformed),
    };
    let mut segments = Vec::new();
    for part in text.split('.') {
        let (name, mut rest) = part.split_at(part.find('[').unwrap_or(part.len()));
        let mut segment = Segment { name: name.trim(), copy: None, tile: None };
        while !rest.is_empty() {
            let (inside, after) =
                rest.strip_prefix('[').and_then(|rest| rest.split_once(']')).ok_or_else(malformed)?;
            match inside.split_once(',') {
                Some((i, j)) if segment.tile.is_none() => segment.tile = Some([index(i)?, index(j)?]),
                None if segment.tile.is_none() && segment.copy.is_none() => {
                    segment.copy = Some(index(inside)?)
                }
                _ => return Err(malformed()),
            }
            rest = after.trim();
        }
        if segment.name.is_empty() {
            return Err(malformed());
        }
        segments.push(segment);
    }
    Ok(segments)
}

impl<'a> Walk<'a> {
    const START: Self = Self {
        hops: Vec::new(),
        specificity: 0,
        element: None,
        is_layer: false,
        in_copy: false,
        in_tile: false,
        in_some_tiles: false,
    };

    /// The body whose elements come next.
    fn inside(&self, document: &'a Document) -> Option<&'a Body> {
        match self.element.map(|element| element.kind) {
            None => Some(document.top()),
            Some(Type::Subcircuit(body) | Type::Mesh(body)) => Some(&document.bodies[body as usize]),
            Some(Type::Device(_)) => None,
        }
    }

    fn enter(&mut self, body: &'a Body, index: u32, segment: &Segment, span: Span) -> Checked<()> {
        self.is_layer = matches!(self.element, Some(Element { kind: Type::Mesh(_), .. }));
        if self.is_layer && !self.in_tile {
            self.hops.extend([ANY, ANY]);
        }
        self.in_some_tiles = self.is_layer && !self.hops.ends_with(&[ANY, ANY]);
        let element = &body.elements[index as usize];
        let (mut copy, mut tile) = (segment.copy, segment.tile);
        if let Some(place) = tile.take_if(|_| !matches!(element.kind, Type::Mesh(_))) {
            let fault =
                || Fault::new(span, format!("`{}` is not a mesh, so it has no such tile", element.name));
            let hop = place_hop(place).filter(|_| copy.is_none());
            copy = Some(
                hop.ok_or_else(|| fault().help("a copy in an array is name[number] or name[row,column]"))?,
            );
        }
        self.hops.extend([index + 1, copy.unwrap_or(ANY)].into_iter().chain(tile.into_iter().flatten()));
        self.specificity +=
            segment.copy.iter().chain(segment.tile.iter().flatten()).filter(|hop| **hop != ANY).count();
        (self.element, self.in_copy, self.in_tile) = (Some(element), copy.is_some(), tile.is_some());
        Ok(())
    }

    fn into_place(mut self) -> Place {
        self.hops.truncate(self.hops.len() - usize::from(!(self.in_copy || self.in_tile)));
        Place { hops: self.hops, node: None }
    }

    fn no_such(&self, what: &str, name: &str, span: Span) -> Fault {
        match self.element {
            Some(element) => Fault::new(span, format!("`{}` has no {what} `{name}`", element.name)),
            None => Fault::new(span, format!("there is no {what} `{name}`")),
        }
    }
}

fn element_names(body: Option<&Body>) -> impl Iterator<Item = &str> {
    body.into_iter().flat_map(|body| &body.elements).map(|element| element.name.as_str())
}

/// The number of one of an element's links, counted from 1. An only link needs no `index`.
fn link_key(element: &Element, links: &Param, index: Option<u32>, span: Span) -> Checked<(Key, Slot)> {
    let (role, list, number) = (role_of(links), links.name, &links.members[1]);
    let index = match (index, element.named(role).count() as u32) {
        (None, 1) => 1,
        (Some(index), count) if (1..=count).contains(&index) => index,
        (_, 0) => return Err(Fault::new(span, format!("`{}` has no `{list}`", element.name))),
        (_, count) => {
            return Err(Fault::new(span, format!("write {list}[1].{0} to {list}[{count}].{0}", number.name)));
        }
    };
    Ok((Key::Link(role, index - 1), Slot::of_device(number)))
}

impl Document {
    pub(crate) fn target(&self, path: &str, span: Span) -> Checked<Target> {
        let path = path.trim();
        if let Some(target) = self.top_level_target(path) {
            return Ok(target);
        }
        let (segments, mut walk) = (segments(path, span)?, Walk::START);
        let mut rest = &segments[..];
        while let [segment, more @ ..] = rest
            && !more.is_empty()
            && let Some((body, index)) =
                walk.inside(self).and_then(|body| Some((body, body.element(segment.name)?)))
        {
            walk.enter(body, index, segment, span)?;
            rest = more;
        }
        let Some(element) = walk.element else { return Err(self.unknown_path(path, rest, span)) };
        let name = rest.iter().map(|segment| segment.name).collect::<Vec<_>>().join(".");
        let (key, slot) = self.key_of(&walk, element, &name, rest, span)?;
        let is_whole_array = [Key::SERIES, Key::PARALLEL, Key::TIES].contains(&key);
        let is_whole_layer = walk.is_layer && [Key::SHEET, Key::SIGMA, Key::MAP].contains(&key);
        if (is_whole_array && walk.hops.last() != Some(&ANY)) || (is_whole_layer && walk.in_some_tiles) {
            let fault = Fault::new(span, format!("`{name}` belongs to the whole of `{}`", element.name));
            return Err(fault.help("leave out the index"));
        }
        if walk.is_layer {
            check_per_area(element.kind, key, span)?;
        }
        let domain = match (key, element.kind) {
            (Key::Param(index), Type::Subcircuit(body)) => self.bodies[body as usize].params[index].domain,
            _ => slot.domain,
        };
        let (domain, kind) = (domain.unwrap_or(Domain::Any), Some(element.kind).filter(|_| !walk.in_tile));
        Ok(Target { hops: walk.hops, specificity: walk.specificity, key, kind, slot, domain })
    }

    fn top_level_target(&self, path: &str) -> Option<Target> {
        let param = self.params.find(path.strip_prefix("params.").unwrap_or(path));
        let (key, slot) = match param {
            Some(index) => (Key::Param(index), self.params[index].slot()),
            None => Key::find(keys::CONDITIONS, path.strip_prefix("conditions.").unwrap_or(path))?,
        };
        let domain = param.map_or(slot.domain, |index| self.params[index].domain).unwrap_or(Domain::Any);
        Some(Target { hops: Vec::new(), specificity: 0, key, kind: None, slot, domain })
    }

    fn unknown_path(&self, path: &str, segments: &[Segment], span: Span) -> Fault {
        let (fault, first) =
            (Fault::new(span, format!("the path `{path}` matches nothing")), segments[0].name);
        if self.top().element(first).is_some() {
            return fault.help(format!("`{first}` is an element; add one of its keys, as in `{path}.light`"));
        }
        if segments.len() > 1 && first != "spectrum" {
            return fault
                .help(format!("there is no element `{first}`"))
                .suggest(first, element_names(Some(self.top())));
        }
        let owners = self
            .top()
            .elements
            .iter()
            .filter(|element| element.kind.key(path, keys::ELEMENT, &self.bodies).is_some());
        match owners.map(|element| format!("did you mean `{}.{path}`?", element.name)).next() {
            Some(help) => fault.help(help),
            None => fault
                .suggest(path, keys::names(keys::CONDITIONS).chain(self.params.names().map(str::to_owned))),
        }
    }

    fn key_of(
        &self,
        walk: &Walk,
        element: &Element,
        name: &str,
        rest: &[Segment],
        span: Span,
    ) -> Checked<(Key, Slot)> {
        let common = if walk.is_layer { keys::LAYER } else { keys::ELEMENT };
        if let Some(links) = element.kind.circuit_params().iter().find(|param| {
            param.shape == Shape::Links && name.split_once('.') == Some((param.name, param.members[1].name))
        }) {
            return link_key(element, links, rest[0].copy, span);
        }
        if name == "type" && walk.specificity > 0 {
            return Err(Fault::new(
                span,
                format!("all copies and tiles of `{}` have one `type`", element.name),
            )
            .help("leave out the index"));
        }
        if name == "type" {
            return Ok((
                Key::TYPE,
                Slot { name: name.to_owned(), unit: None, domain: None, takes: Takes::Text },
            ));
        }
        if walk.is_layer && name == element.kind.area_name(&self.bodies) {
            return Err(layer_area(name, span));
        }
        let on_tile = [
            "light",
            "temperature",
            "thermal.rth_area",
            "thermal.cth_area",
            "thermal.absorptance",
            "thermal.emissivity",
        ];
        let is_plain = rest.iter().all(|segment| segment.copy.is_none() && segment.tile.is_none());
        let found = element.kind.key(name, common, &self.bodies);
        found.filter(|_| is_plain && (!walk.in_tile || on_tile.contains(&name))).ok_or_else(|| {
            let mut known = element.kind.key_names(common, &self.bodies);
            known.retain(|known| element.kind.key(known, common, &self.bodies).is_some());
            known.retain(|known| !walk.in_tile || on_tile.contains(&known.as_str()));
            let inner = walk.inside(self);
            let owner = inner
                .into_iter()
                .flat_map(|body| &body.elements)
                .find(|inner| inner.kind.param(name, &self.bodies).is_some());
            if let Some(owner) = owner {
                return walk
                    .no_such("key", name, span)
                    .help(format!("did you mean `{}.{}.{name}`?", element.name, owner.name));
            }
            if rest.len() > 1
                && inner.is_some()
                && !known.iter().any(|known| known.starts_with(&format!("{}.", rest[0].name)))
            {
                return walk
                    .no_such("element", rest[0].name, span)
                    .suggest(rest[0].name, element_names(inner));
            }
            walk.no_such("key", name, span).suggest(name, known)
        })
    }

    /// The walks along some segments; a name of `*` forks into every element there.
    fn walks(&self, segments: &[Segment], span: Span) -> Checked<Vec<Walk<'_>>> {
        let (mut walks, mut forked) = (vec![Walk::START], false);
        for segment in segments {
            let mut next = Vec::new();
            for walk in &walks {
                let Some(body) = walk.inside(self) else { continue };
                let named = body.element(segment.name).map_or(0..0, |index| index..index + 1);
                for index in if segment.name == "*" { 0..body.elements.len() as u32 } else { named } {
                    let mut walk = walk.clone();
                    walk.enter(body, index, segment, span)?;
                    next.push(walk);
                }
                if next.len() > limits::PROBES {
                    return Err(too_many_probes(span));
                }
            }
            if next.is_empty() {
                let known = if forked { None } else { walks[0].inside(self) };
                return Err(walks[0]
                    .no_such("element", segment.name, span)
                    .suggest(segment.name, element_names(known)));
            }
            (walks, forked) = (next, forked || segment.name == "*");
        }
        Ok(walks)
    }

    /// Two-terminal elements. An array with no index at the end of the path is taken whole.
    pub(crate) fn element_places(&self, path: &str, span: Span) -> Checked<Vec<Place>> {
        let mut walks = self.walks(&segments(path, span)?, span)?;
        walks.retain(|walk| {
            !walk.in_tile
                && walk.element.is_some_and(|element| element.kind.terminal_count(&self.bodies) == 2)
        });
        if walks.is_empty() {
            let fault = Fault::new(span, format!("`{path}` is not an element with two terminals"));
            return Err(fault.help("probe an element or a layer inside it, or its nodes with v(…)"));
        }
        Ok(walks.into_iter().map(Walk::into_place).collect())
    }

    /// Any elements, and tiles.
    pub(crate) fn body_places(&self, path: &str, span: Span) -> Checked<Vec<Place>> {
        Ok(self.walks(&segments(path, span)?, span)?.into_iter().map(Walk::into_place).collect())
    }

    pub(crate) fn node_places(&self, path: &str, span: Span) -> Checked<Vec<Place>> {
        let top_level = |node| Place { hops: Vec::new(), node: Some(node) };
        if let Some(node) = self.top().node(path) {
            return Ok(vec![top_level(node)]);
        }
        let Some((owner, name)) = path.rsplit_once('.') else {
            if path == "*" {
                return Ok((0..self.top().nodes.len() as u32).map(top_level).collect());
            }
            let known = self.top().nodes.iter().map(|node| node.name.as_str()).chain(["0", "gnd"]);
            let fault = Fault::new(span, format!("there is no node `{path}`")).suggest(path, known);
            return Err(match self.top().element(path.split('[').next().unwrap_or(path)) {
                Some(_) => fault.help(format!("`{path}` is an element; the voltage across it is vd({path})")),
                None => fault,
            });
        };
        let (name, walks) = (name.trim(), self.walks(&segments(owner, span)?, span)?);
        let names = |walk: &Walk<'_>| -> Vec<&str> {
            let kind = walk.element.map(|element| element.kind).filter(|_| !walk.in_tile);
            kind.map_or(vec!["metal"], |kind| kind.node_names(&self.bodies).collect())
        };
        let mut places = Vec::new();
        for walk in &walks {
            let nodes = (0..).zip(names(walk)).filter(|(_, known)| name == "*" || *known == name);
            places.extend(nodes.map(|(node, _)| Place { hops: walk.hops.clone(), node: Some(node) }));
            if places.len() > limits::PROBES {
                return Err(too_many_probes(span));
            }
        }
        match (places.is_empty(), super::element::is_ground(name)) {
            (true, true) => Ok(vec![top_level(GROUND)]),
            (true, false) => Err(walks[0].no_such("node", name, span).suggest(name, names(&walks[0]))),
            (false, _) => Ok(places),
        }
    }
}

pub(crate) fn too_many_probes(span: Span) -> Fault {
    Fault::new(span, format!("the probes expand past the limit of {} columns", limits::PROBES))
        .help("name fewer")
}
