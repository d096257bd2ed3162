//! The commands, their files and their exit status.

use crate::sandbox::{CELL, Sandbox};

#[test]
fn run_writes_tables_and_plots_that_agree_with_json() {
    let sandbox = Sandbox::with(&format!("{CELL}area = 2\nsweep = {{ suns = [1, 10] }}"));
    let runs = &sandbox.json("run a.toml")["analyses"]["iv"]["runs"];
    assert_eq!(sandbox.files("."), ["a.toml"]);
    assert!(sandbox.prints("run a.toml").contains("voc (V)"));
    for file in ["iv.csv", "iv.metrics.csv", "iv.svg", "iv.power.svg", "iv.metrics.svg"] {
        assert!(sandbox.files("results/a").contains(&file.into()), "{file}");
    }
    let csv = sandbox.read("results/a/iv.csv");
    assert_eq!(csv.lines().next(), Some("suns,voltage (V),current (A),power (W),current_density (A/cm2)"));
    let written = csv.lines().skip(1).map(|line| line.split(',').nth(2).unwrap().parse::<f64>().unwrap());
    let printed = (0..2).flat_map(|run| runs[run]["columns"]["current"].as_array().unwrap());
    assert!(written.eq(printed.map(|current| current.as_f64().unwrap())));
}

#[test]
fn set_takes_numbers_quantities_and_quotes() {
    let sandbox = Sandbox::with(CELL);
    let run = &sandbox.json("run a.toml --set suns=1 --set suns=2 --set cell.il='5mA'")["analyses"]["iv"]["runs"]
        [0];
    assert!((run["metrics"]["isc"].as_f64().unwrap() - 0.01).abs() < 1e-14);
    sandbox.refuses("run a.toml --set suns", "PATH=VALUE");
    sandbox.refuses("run a.toml --set suns=nan", "suns");
    sandbox.refuses("run a.toml --set sunz=1", "sunz");
}

#[test]
fn a_set_value_that_a_sweep_overrides_and_an_impossible_efficiency_are_warned_of() {
    let sandbox = Sandbox::with(&format!("{CELL}area = 1\nsweep = {{ suns = [1, 10] }}"));
    let warnings = |set: &str| sandbox.ends_with(0, &format!("run a.toml --json --set {set}")).err;
    assert_eq!(warnings("cell.il=0.04"), "");
    assert!(warnings("suns=5").contains("`suns` is swept here"));
    assert_eq!(warnings("cell.il=30").matches("above 100 %").count(), 1);
    Sandbox::with(&format!("{CELL}step = 0.01")).refuses("run a.toml", "`points`");
}

#[test]
fn wrong_calls_end_with_2_and_leave_nothing() {
    let sandbox = Sandbox::with(CELL);
    sandbox.refuses("run b.toml", "b.toml");
    sandbox.refuses("run a.toml --analysis vi", "iv");
    sandbox.refuses("run a.toml --threads 0", "--threads");
    sandbox.refuses("run a.toml --plot none,png", "--plot");
    sandbox.refuses("run a.toml --out a.toml/x", "not a folder");
    sandbox.refuses("run a.toml --shard 0/4", "from 1 to N");
    sandbox.refuses("models subcel", "`subcell`");
    assert_eq!(sandbox.files("."), ["a.toml"]);
}

#[test]
fn a_failed_run_ends_with_3_and_the_others_are_kept() {
    let forced = "drive = 'current'\nfrom = 0\nto = 0.02\npoints = 5\nsweep = { suns = [0.1, 1] }";
    let sandbox = Sandbox::with(&format!("{CELL}{forced}"));
    assert!(sandbox.ends_with(3, "run a.toml --out out").err.contains("suns = 0.1"));
    assert_eq!(sandbox.read("out/iv.csv").lines().filter(|line| line.starts_with("1.0,")).count(), 5);
}

#[test]
fn files_of_an_earlier_run_are_pointed_out() {
    let sandbox = Sandbox::with(CELL);
    sandbox.prints("run a.toml --plot png");
    assert!(sandbox.ends_with(0, "run a.toml").err.contains("earlier run: iv.png"));
}

#[test]
fn check_says_what_the_circuit_is() {
    let sandbox = Sandbox::with(&(CELL.replace("1e-12", "1e-12, series = 3") + "sweep = { suns = [1, 2] }"));
    let said = sandbox.prints("check a.toml");
    assert!(said.contains("4 nodes and 3 devices: 3 × subcell") && said.contains("suns (2)"), "{said}");
}

fn first_words(table: &str) -> impl Iterator<Item = &str> {
    table.lines().skip(1).take_while(|line| !line.is_empty()).filter_map(|line| line.split(' ').next())
}

#[test]
fn every_example_is_valid_where_new_writes_it() {
    let listed = Sandbox::with("").prints("new");
    assert!(first_words(&listed).count() > 5);
    for name in first_words(&listed) {
        let sandbox = Sandbox::with("");
        sandbox.prints(&format!("new {name}"));
        sandbox.prints(&format!("check {name}.toml"));
    }
}

#[test]
fn every_listed_type_has_a_page() {
    let sandbox = Sandbox::with("");
    let listed = sandbox.prints("models");
    for name in listed.split("\n\n").flat_map(first_words) {
        assert!(sandbox.prints(&format!("models {}", name.to_uppercase())).starts_with(name));
    }
    assert!(sandbox.prints("models subcell").contains("Ω·cm²"));
    assert!(sandbox.prints("completions bash").contains("--analysis"));
}

#[test]
fn what_spice_cannot_do_is_refused_by_name() {
    let others = "[analyses.z]\ntype = 'ac'\nport = ['out', 0]\nfrequencies = [1]\n\
                  [analyses.folds]\ntype = 'iv'\nport = ['out', 0]\ntrace = 'full'";
    let sandbox = Sandbox::with(&format!("{CELL}sweep = {{ 'cell.rs' = [0, 1] }}\n{others}"));
    sandbox.refuses("export a.toml --spice --analysis z", "not ac");
    sandbox.refuses("export a.toml --spice --analysis folds", "full");
    sandbox.refuses("export a.toml --spice --analysis iv", "--run");
    sandbox.refuses("export a.toml --spice --run 3", "from 1 to 2");
    assert!(sandbox.prints("export a.toml --spice --run 2").contains("\nr_cell n_out j_cell 1\n"));
}

#[test]
fn one_run_of_a_long_sweep_is_exported_without_solving_the_others() {
    // All of these runs would take hours.
    let string = CELL.replace("il = 0.03", "series = 500, il = '0.03 * (1 + index / 1000)'");
    let sweep = "points = 2\nsweep = { suns = { from = 1, to = 500000, points = 500000 } }";
    let sandbox = Sandbox::with(&format!("{string}{sweep}"));
    let mut export = assert_cmd::Command::from_std(sandbox.command("export a.toml --spice --run 7"));
    let export = export.timeout(std::time::Duration::from_secs(60)).assert().success();
    sandbox.write("b.toml", format!("{string}points = 2"));
    assert!(export.get_output().stdout == sandbox.prints("export b.toml --spice --set suns=7").as_bytes());
}

#[test]
fn export_and_schema_write_to_out_but_never_over_an_input() {
    let sandbox = Sandbox::with(&format!("title = 'Zelle für 5 µA'\ninclude = 'b.toml'{CELL}"));
    sandbox.write("b.toml", "");
    for command in ["export a.toml --spice", "schema"] {
        assert_eq!(sandbox.prints(&format!("{command} --out new/text")), "");
        assert_eq!(sandbox.read("new/text"), sandbox.prints(command));
        sandbox.refuses(&format!("{command} --out new"), "is a folder");
    }
    sandbox.refuses("export a.toml --spice --out ./a.toml", "is an input");
    sandbox.refuses("export a.toml --spice --out b.toml", "is an input");
    sandbox.refuses("export a.toml --spice --run 2 --out new/text", "no run 2");
    assert_eq!(sandbox.read("new/text"), sandbox.prints("schema"));
}

#[test]
fn wildcards_that_no_shell_expanded_name_files() {
    let sandbox = Sandbox::with(&format!("{CELL}sweep = {{ suns = [1, 2] }}"));
    for shard in ["1/2", "2/2"] {
        sandbox.prints(&format!("run ?.toml --out parts --shard {shard} --set cell.il=2*0.01"));
    }
    assert_eq!(sandbox.json("merge p*/*.shard")["analyses"]["iv"]["runs"].as_array().unwrap().len(), 2);
    sandbox.write("b.toml", CELL);
    sandbox.prints("run b*.toml --out out --plot none");
    for name in ["[1]x.csv", "[1]y.csv", "-z.csv", "other.txt"] {
        sandbox.write(name, sandbox.read("out/iv.csv"));
    }
    sandbox.write("._x.csv", "hidden");
    assert_eq!(sandbox.json("inspect *.csv"), sandbox.json("inspect ./-z.csv [1]x.csv [1]y.csv"));
    assert_eq!(sandbox.json("inspect [1]?.csv"), sandbox.json("inspect [1]x.csv [1]y.csv"));
    assert!(sandbox.prints("fit --model single *y.csv --json").contains("[1]y.csv"));
    sandbox.refuses("inspect *.dat", "*.dat: there is no such file");
    sandbox.refuses("check *.toml", "b.toml");
}

#[test]
fn a_guessed_code_page_is_noted() {
    let sandbox = Sandbox::with(&format!("title = 'Солнечный элемент'{CELL}"));
    let unicode = sandbox.ends_with(0, "check a.toml");
    sandbox.write("a.toml", encoding_rs::WINDOWS_1251.encode(&sandbox.read("a.toml")).0);
    let guessed = sandbox.ends_with(0, "check a.toml");
    assert_eq!((guessed.out, unicode.err), (unicode.out, String::new()));
    assert!(guessed.err.starts_with("note: a.toml") && guessed.err.contains("guess: windows-1251"));
}

#[test]
fn a_spice_deck_is_named_as_one() {
    let sandbox = Sandbox::with(CELL);
    let exported = sandbox.prints("export a.toml --spice");
    for deck in [&exported, "* cell\nd1 1 0 dm\n.MODEL dm D(IS=1e-10)", "divider\nV1 in 0 5\nR1 in 0 1k"] {
        sandbox.write("deck.cir", deck);
        sandbox.refuses("run deck.cir", "this is a SPICE deck");
    }
    Sandbox::with(&format!("{CELL}.model dm d(is=1e-10)")).refuses("run a.toml", "this line is SPICE");
    Sandbox::with(&format!("* one cell{CELL}")).refuses("run a.toml", "a comment starts with #");
}

#[test]
fn the_library_writes_the_commands_csv_and_plots() {
    let sandbox = Sandbox::with(CELL);
    sandbox.prints("run a.toml --out out");
    let results = mjsim::Netlist::parse(CELL).unwrap().run("iv").unwrap();
    let (mut csv, mut svg) = (Vec::new(), Vec::new());
    results.write_csv(&mut csv).unwrap();
    results.plots()[0].write_svg(&mut svg).unwrap();
    assert!(csv == sandbox.read("out/iv.csv").as_bytes() && svg == sandbox.read("out/iv.svg").as_bytes());
}

#[test]
fn headings_join_their_words_with_underscores() {
    let sandbox = Sandbox::with("");
    for name in ["hysteresis", "impedance"] {
        sandbox.prints(&format!("new {name}"));
        sandbox.prints(&format!("run {name}.toml --out out --plot none"));
    }
    sandbox.assert_headings_have_no_spaces("out");
    assert!(sandbox.read("out/loop.jumps.csv").starts_with("voltage_before (V),"));
    assert!(sandbox.read("out/ac.metrics.csv").starts_with("bias (V),min_z_real (ohm),"));
}

#[test]
fn a_diode_that_only_some_runs_have_is_exported_and_only_columns_are_resampled() {
    let deck = Sandbox::with(include_str!("../../netlists/tunnel_gaas.toml"))
        .prints("export a.toml --spice --analysis iv");
    assert_eq!((deck.matches("\nd2_tj ").count(), deck.matches("\nwrdata ").count()), (1, 5));
    let deck = Sandbox::with(include_str!("../../netlists/shadow.toml")).prints("export a.toml --spice");
    assert!(deck.contains("\nlinearize c1 c2 c3 c4 c5 c6 c7\nwrdata "));
}

#[test]
fn maps_that_are_not_drawn_are_pointed_out() {
    let sandbox = Sandbox::with(
        "elements.cell = { type = 'mesh', nodes = ['out', 0], width = 0.1, height = 0.1, nx = 2, ny = 2, \
         fingers = { count = 2, width = '8 um', resistance = 1.2, contact = 1e-5 }, \
         stack = [{ name = 'g', type = 'subcell', sheet = 500, jl = 0.028, j01 = 1e-19 }] }\n\
         analyses.iv = { type = 'iv', port = ['out', 0], sweep = { suns = [1, 2, 3, 4, 5, 6, 7] } }",
    );
    let said = sandbox.ends_with(0, "run a.toml").err;
    assert!(said.contains("6 of 7 sets of maps are drawn, numbers 1, 2, 3, 4, 5, 7"), "{said}");
}

#[test]
fn a_wide_table_keeps_the_efficiency_that_was_asked_for() {
    let sandbox = Sandbox::with(
        "conditions.spectrum = { blackbody = 1500 }\n\
         elements.m = { type = 'subcell', nodes = ['out', 0], area = 1, eg = 0.74, eqe = 0.85, j01 = 1e-8 }\n\
         analyses.iv = { type = 'iv', port = ['out', 0], area = 1, subgap_reflectance = 0.95, \
         sweep = { temperature = [25, 50], 'spectrum.blackbody' = [1200, 1500] } }",
    );
    let table = sandbox.prints("run a.toml --plot none");
    assert!(table.contains("tpv_efficiency") && table.contains("metrics; the CSV"), "{table}");
}

#[test]
fn a_schema_never_replaces_a_netlist() {
    let sandbox = Sandbox::with(CELL);
    sandbox.refuses("schema --out a.toml", "is a netlist");
    assert_eq!(sandbox.read("a.toml"), CELL);
}

#[test]
fn a_deck_that_must_leak_says_so() {
    let sandbox = Sandbox::with(&CELL.replace("il = 0.03", "il = 1e-6, rs = 1e-5, series = 3"));
    assert!(sandbox.ends_with(0, "export a.toml --spice").err.contains("`gmin`"));
    assert!(!sandbox.ends_with(0, "export a.toml --spice --set cell.il=1").err.contains("`gmin`"));
}
