//! How the lines of a plot are told apart: by colour where that is enough, and else by dashes too.

use crate::report::figure::{Color, Figure, Legend, Stroke, Style};
use crate::report::plots::family::{Key, MOST_IN_LEGEND, nth_color, weight_among};
use crate::report::plots::trace::Member;
use crate::results::{Label, Run};

/// One term of one analysis, which has a line for each of some points of its sweep.
pub(super) struct Group<'a> {
    pub name: String,
    /// The swept paths that tell its lines apart, among all of its analysis.
    pub swept: &'a [Label],
    pub paths: Vec<usize>,
    /// The runs of each line.
    pub lines: Vec<Vec<&'a Run>>,
    /// Of the lines, without the group's.
    pub names: Vec<String>,
    pub panel: usize,
}

impl<'a> Group<'a> {
    pub fn members(&self, styles: &[Style]) -> Vec<Member<'a>> {
        let member = |((runs, own), &style): ((&Vec<&'a Run>, &String), &Style)| {
            let parts = [&self.name, own].into_iter().filter(|part| !part.is_empty()).cloned();
            Member { runs: runs.clone(), style, name: Vec::from_iter(parts).join(", ") }
        };
        self.lines.iter().zip(&self.names).zip(styles).map(member).collect()
    }
}

pub(super) struct Styles {
    /// For each line of each group.
    pub of_lines: Vec<Vec<Style>>,
    key: Option<Key>,
    entries: Vec<(String, Style)>,
}

impl Styles {
    pub fn new(groups: &[Group], labels: &[String]) -> Self {
        let count: usize = groups.iter().map(|group| group.lines.len()).sum();
        let line = |color| Style::line(color).weight(weight_among(count));
        let is_alike = |group: &Group| (group.swept, &group.paths) == (groups[0].swept, &groups[0].paths);
        let is_swept_alike = groups.iter().all(is_alike) && groups.iter().any(|group| group.lines.len() > 1);
        // A group that has a panel to itself is named by that panel's axis.
        let shares_panel =
            |group: &Group| groups.iter().filter(|other| other.panel == group.panel).count() > 1;
        let names_groups =
            labels.len() == groups.len() && !(is_swept_alike && labels.len() == groups[0].lines.len());
        let group_name = |place: usize| match labels.get(place).filter(|_| names_groups) {
            Some(label) => Some(label.clone()),
            None => shares_panel(&groups[place]).then(|| groups[place].name.clone()),
        };
        let mut entries = Vec::new();
        if is_swept_alike && labels.len() != count {
            let runs = Vec::from_iter(groups.iter().flat_map(|group| &group.lines).map(|runs| runs[0]));
            let mut key = Key::new(groups[0].swept, groups[0].paths.clone(), &runs);
            if labels.len() == key.legend.entries.len() {
                key.legend
                    .entries
                    .iter_mut()
                    .zip(labels)
                    .for_each(|(entry, label)| entry.0.clone_from(label));
                key.legend.title = None;
            }
            let style_group = |(place, group): (usize, &Group)| {
                let stroke = Stroke::nth(if group_name(place).is_some() { place } else { 0 });
                entries.extend(group_name(place).map(|name| (name, Style::line(Color::GREY).stroke(stroke))));
                group.lines.iter().map(|runs| line(key.color(runs[0])).stroke(stroke)).collect()
            };
            let of_lines = groups.iter().enumerate().map(style_group).collect();
            return Self { of_lines, key: Some(key), entries };
        }
        // Lines that need no names are of one thing, and have one colour.
        let is_nameless =
            labels.is_empty() && groups.iter().all(|group| !shares_panel(group) && group.names == [""]);
        let (names_each, mut number) = (count <= MOST_IN_LEGEND || labels.len() == count, 0);
        let style_group = |(place, group): (usize, &Group)| {
            if !names_each {
                entries
                    .push((group_name(place).unwrap_or(group.name.clone()), Style::line(Color::nth(place))));
                return vec![line(Color::nth(place)); group.lines.len()];
            }
            let style_line = |own: &String| {
                let parts =
                    group_name(place).into_iter().chain(Some(own.clone()).filter(|own| !own.is_empty()));
                let given = labels.get(number).filter(|_| labels.len() == count).cloned();
                let (name, style) = (
                    given.unwrap_or_else(|| Vec::from_iter(parts).join(", ")),
                    line(if is_nameless { Color::nth(0) } else { nth_color(number, count) }),
                );
                entries.extend((!name.is_empty()).then_some((name, style)));
                number += 1;
                style
            };
            group.names.iter().map(style_line).collect()
        };
        Self { of_lines: groups.iter().enumerate().map(style_group).collect(), key: None, entries }
    }

    pub fn is_silent(&self) -> bool {
        self.key.is_none() && self.entries.is_empty()
    }

    pub fn explain(self, figure: Figure, marks: Vec<(String, Style)>) -> Figure {
        let entries = [self.entries, marks].concat();
        match self.key {
            Some(key) => key.explain(figure, entries),
            None => figure.legend(Legend { title: None, entries }),
        }
    }
}
