//! The netlists and commands that the manual shows work as they stand.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::sandbox::{CELL, Outcome, Sandbox};
use crate::solving::assert_near;

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

/// Runs the `mjsim` lines of a script, none of which may fail or warn. Returns what they print.
fn follow(sandbox: &Sandbox, script: &str) -> String {
    let mut printed = String::new();
    for line in script.replace("\\\n", " ").lines().filter(|line| !line.starts_with('#')) {
        let call = line.split(" # ").next().unwrap().strip_prefix("mjsim ").unwrap();
        // Every second piece between quotes is one argument.
        let pieces = call.split('"').enumerate();
        let mut arguments =
            pieces.flat_map(|(index, piece)| piece.split(move |letter| letter == ' ' && index % 2 == 0));
        let mut command = sandbox.command(arguments.next().unwrap());
        command.args(arguments.filter(|argument| !argument.is_empty()));
        let outcome = Outcome::from(command.output().unwrap());
        assert!(outcome.status == Some(0) && !outcome.err.contains("warning"), "{line}: {}", outcome.err);
        printed += &outcome.out;
    }
    printed
}

/// The command within a sentence that starts so.
fn inline<'a>(page: &'a str, start: &str) -> &'a str {
    page.split('`').find(|piece| piece.starts_with(start)).unwrap()
}

fn copy_in(sandbox: &Sandbox, folder: &str, file: &str) {
    fs::create_dir_all(sandbox.path(folder)).unwrap();
    fs::copy(Path::new(folder).join(file), sandbox.path(folder).join(file)).unwrap();
}

#[test]
fn the_tutorial_and_the_first_fits_work_from_an_empty_folder() {
    let (page, sandbox) = (include_str!("../../docs/tutorial.md"), Sandbox::with(""));
    for netlist in blocks(page, "toml") {
        sandbox.write(netlist.lines().next().unwrap().trim_start_matches("# "), netlist);
    }
    assert!(follow(&sandbox, &blocks(page, "sh").concat()).contains("margin"));
    assert!(sandbox.read("results/string/iv.power.svg").contains("<svg"));

    // The page on fitting comes next, in the same folder.
    let page = include_str!("../../docs/fitting.md");
    let printed = follow(&sandbox, &blocks(page, "sh")[..2].concat());
    assert!(printed.contains(blocks(page, "text")[0]), "{printed}");
}

#[test]
fn the_readmes_command_draws_its_plot() {
    let sandbox = Sandbox::with("");
    copy_in(&sandbox, "netlists", "hysteresis.toml");
    let first = blocks(include_str!("../../README.md"), "sh")[0].lines().next().unwrap();
    follow(&sandbox, &first.replace("cargo run --release --", "mjsim"));
    assert!(sandbox.read("results/hysteresis/loop.svg").contains("<svg"));
}

#[test]
fn the_fit_of_a_netlist_finds_the_values_behind_its_curves() {
    let cell = |values: &str| {
        format!(
            "elements.top = {{ type = 'subcell', nodes = ['out', 0], j01 = 1e-25, {values} }}\n\
             analyses.iv = {{ type = 'iv', port = ['out', 0], from = 0, to = 1.55, points = 156 }}"
        )
    };
    let sandbox = Sandbox::with(&cell("jl = 0.014, j02 = 2e-14, rs_area = 0.02"));
    for (name, suns) in [("dark", 0), ("one-sun", 1), ("flash", 500)] {
        sandbox.prints(&format!("run a.toml --set suns={suns} --out {name} --plot none"));
        sandbox.write(&format!("{name}.csv"), sandbox.read(&format!("{name}/iv.csv")));
    }
    sandbox.write("stack.toml", cell("jl = 0.012, rs_area = 0.05"));
    follow(&sandbox, blocks(include_str!("../../docs/fitting.md"), "sh")[2]);
    let pmax = |netlist: &str| {
        let document = sandbox.json(&format!("run {netlist} --set suns=100"));
        document["analyses"]["iv"]["runs"][0]["metrics"]["pmax"].as_f64().unwrap()
    };
    assert_near(pmax("fitted.toml") / pmax("a.toml"), 1.0, 1e-6);
}

#[test]
fn the_slurm_script_and_its_merge_give_the_whole_study() {
    let (page, sandbox) = (include_str!("../../docs/clusters.md"), Sandbox::with(""));
    sandbox.write("study.toml", format!("{CELL}sweep.suns = {{ from = 1, to = 20, points = 20 }}"));
    let script = blocks(page, "sh")[0].replace("$SLURM_CPUS_PER_TASK", "2");
    for task in 1..=16 {
        follow(&sandbox, &script.replace("$SLURM_ARRAY_TASK_ID", &task.to_string()));
    }
    let merged = follow(&sandbox, inline(page, "mjsim merge shards"));
    assert_eq!(merged, follow(&sandbox, inline(page, "mjsim run study")));
}

#[test]
fn the_manual_and_the_help_have_the_same_flags() {
    let flags = |text: &str| -> BTreeSet<String> {
        let words = text.split(|letter: char| !letter.is_ascii_lowercase() && letter != '-');
        words.filter(|word| word.starts_with("--") && !word.ends_with('-')).map(str::to_owned).collect()
    };
    let sandbox = Sandbox::with("");
    let commands = ["run", "check", "new", "models", "inspect", "fit", "export", "merge"];
    let mut helped = flags(&commands.map(|command| sandbox.prints(&format!("{command} --help"))).concat());
    helped.remove("--help");
    let pages = ["commands", "reading", "fitting", "spice", "clusters", "tutorial"];
    let text = pages.map(|page| fs::read_to_string(format!("docs/{page}.md")).unwrap()).concat();
    let ours = |line: &&str| !["cargo ", "sbatch ", "#SBATCH"].iter().any(|other| line.contains(other));
    assert_eq!(flags(&text.lines().filter(ours).collect::<Vec<_>>().join("\n")), helped);
}

#[test]
fn the_readmes_netlist_jumps_both_ways() {
    let document = Sandbox::with(blocks(include_str!("../../README.md"), "toml")[0]).json("run a.toml");
    assert_eq!(document["analyses"]["loop"]["runs"][0]["jumps"].as_array().unwrap().len(), 2);
}

#[test]
fn every_link_and_example_leads_somewhere() {
    let pages = fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path());
    for page in pages.filter(|page| page.is_file()).chain(["README.md".into()]) {
        let text = fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for target in targets.filter(|target| !target.starts_with("http")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(file.exists(), "{page:?} links to {target}");
            let is_anchor = |line: &str| {
                let heading = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
                line.starts_with('#')
                    && heading.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
                        == anchor
            };
            assert!(
                anchor.is_empty() || fs::read_to_string(file).unwrap().lines().any(is_anchor),
                "{page:?} links to {target}"
            );
        }
    }
    for netlist in fs::read_dir("netlists").unwrap() {
        let name = netlist.unwrap().path().file_stem().unwrap().to_string_lossy().into_owned();
        assert!(include_str!("../../docs/examples.md").contains(&format!("`{name}`")), "{name}");
    }
}
