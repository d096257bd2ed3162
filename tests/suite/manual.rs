//! The netlists and commands that the manual shows work as they stand.

use crate::sandbox::Sandbox;

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

#[test]
fn the_tutorial_works_from_an_empty_folder() {
    let (page, sandbox) = (include_str!("../../docs/tutorial.md"), Sandbox::with(""));
    for netlist in blocks(page, "toml") {
        sandbox.write(netlist.lines().next().unwrap().trim_start_matches("# "), netlist);
    }
    for line in blocks(page, "sh").into_iter().flat_map(str::lines) {
        // Every second piece between quotes is one argument.
        let pieces = line.strip_prefix("mjsim ").unwrap().split('"').enumerate();
        let mut arguments =
            pieces.flat_map(|(index, piece)| piece.split(move |letter| letter == ' ' && index % 2 == 0));
        let mut command = sandbox.command(arguments.next().unwrap());
        let output = command.args(arguments.filter(|argument| !argument.is_empty())).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && !message.contains("warning"), "{line}: {message}");
    }
    assert!(sandbox.read("results/string/iv.power.svg").contains("<svg"));
}

#[test]
fn the_readmes_netlist_jumps_both_ways() {
    let document = Sandbox::with(blocks(include_str!("../../README.md"), "toml")[0]).json("run a.toml");
    assert_eq!(document["analyses"]["loop"]["runs"][0]["jumps"].as_array().unwrap().len(), 2);
}

#[test]
fn every_link_and_example_leads_somewhere() {
    let pages = std::fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path());
    for page in pages.filter(|page| page.is_file()).chain(["README.md".into()]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap());
        for target in targets.filter(|target| !target.starts_with("http") && !target.is_empty()) {
            assert!(page.with_file_name(target).exists(), "{page:?} links to {target}");
        }
    }
    for netlist in std::fs::read_dir("netlists").unwrap() {
        let name = netlist.unwrap().path().file_stem().unwrap().to_string_lossy().into_owned();
        assert!(include_str!("../../docs/examples.md").contains(&format!("`{name}`")), "{name}");
    }
}
