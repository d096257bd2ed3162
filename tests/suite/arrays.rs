//! Arrays with rows and columns, against the same circuits written out part by part.

use serde_json::Value;

use crate::sandbox::Sandbox;
use crate::solving::{assert_close, assert_near, iv};

const CELL: &str = "models.cell = { type = 'subcell', il = 1, i01 = 1e-12, rs = 0.01, rsh = 20 }\n";
const IV: &str = "analyses.iv = { type = 'iv', port = ['out', '0'] }\n";

fn array(keys: &str) -> String {
    format!(
        "{CELL}elements.a = {{ type = 'cell', nodes = ['out', '0'], series = 3, parallel = 2, {keys} }}\n"
    )
}

/// Three rows and two columns of `kind`, with `more` after their first two nodes.
fn written_out(kind: &str, more: &str, is_tied: bool, light: impl Fn(usize, usize) -> f64) -> String {
    let node = |row: usize, column: usize| match row {
        0 => "out".to_owned(),
        3 => "0".to_owned(),
        _ => format!("n{row}{}", if is_tied { 0 } else { column }),
    };
    let copy = |(row, column): (usize, usize)| {
        let (above, below, light) = (node(row - 1, column), node(row, column), light(row, column));
        format!(
            "elements.c{row}{column} = {{ type = '{kind}', nodes = ['{above}', '{below}'{more}], light = {light} }}\n"
        )
    };
    (1..=3).flat_map(|row| [(row, 1), (row, 2)]).map(copy).collect()
}

fn pmax(netlist: &str) -> f64 {
    iv(netlist, "points = 0").metric("pmax").unwrap()
}

fn map(run: &Value, quantity: &str) -> Vec<Vec<f64>> {
    let map = run["maps"].as_array().unwrap().iter().find(|map| map["quantity"] == quantity).unwrap();
    serde_json::from_value(map["values"].clone()).unwrap()
}

#[test]
fn rows_columns_and_ties_give_the_circuit_as_drawn() {
    let light = |row: usize, column: usize| 1.0 / (1.0 + ((row + 2 * column) % 3) as f64 * row as f64);
    for ties in [false, true] {
        let ours =
            pmax(&array(&format!("ties = {ties}, light = '1 / (1 + mod(row + 2 * column, 3) * row)'")));
        assert_close(ours, pmax(&format!("{CELL}{}", written_out("cell", "", ties, light))), 1e-9);
    }
}

#[test]
fn a_path_names_a_copy_by_row_and_column() {
    let set = |paths: &str| pmax(&format!("{}set = {{ {paths} }}", array("ties = true")));
    assert_eq!(
        set("'a[2,2].light' = 0.3, 'a[1,1].light' = 0.5"),
        set("'a[5].light' = 0.3, 'a[1].light' = 0.5")
    );
    assert_eq!(set("'a[2,*].light' = 0.3"), set("'a[2].light' = 0.3, 'a[5].light' = 0.3"));
    Sandbox::with(&format!("{}set = {{ 'a[2,3].light' = 0.3 }}", array("ties = true")))
        .refuses("check a.toml", "a[2,3]");
}

#[test]
fn all_copies_share_a_third_terminal() {
    let segment = format!(
        "{CELL}subcircuits.segment = {{ ports = ['p', 'n', 's'], elements = {{ c = {{ type = 'cell', nodes = ['p', 'n'] }}, \
         leak = {{ type = 'resistor', nodes = ['n', 's'], r = 5 }} }} }}\n"
    );
    let ours = format!(
        "{segment}elements.a = {{ type = 'segment', nodes = ['out', '0', 'wafer'], series = 3, parallel = 2 }}"
    );
    assert_close(
        pmax(&ours),
        pmax(&format!("{segment}{}", written_out("segment", ", 'wafer'", false, |_, _| 1.0))),
        1e-9,
    );
}

#[test]
fn a_map_gives_each_copy_its_mean_and_the_maps_show_the_hot_cell() {
    let sandbox = Sandbox::with(&format!("{}{IV}", array("light = { map = 'm.csv' }")));
    sandbox.write("m.csv", "1,1,1,1\n1,1,0.1,0.3\n1,0.8,1,1\n");
    let run = &sandbox.json("run a.toml")["analyses"]["iv"]["runs"][0];
    let lights = [[1.0, 1.0], [1.0, 0.2], [0.9, 1.0]];
    map(run, "light")
        .concat()
        .into_iter()
        .zip(lights.concat())
        .for_each(|(ours, light)| assert_close(ours, light, 1e-12));
    let expected =
        pmax(&format!("{CELL}{}", written_out("cell", "", false, |row, column| lights[row - 1][column - 1])));
    assert_close(run["metrics"]["pmax"].as_f64().unwrap(), expected, 1e-9);
    let voltages = map(run, "voltage");
    for column in 0..2 {
        assert_close(
            voltages.iter().map(|row| row[column]).sum(),
            run["metrics"]["vmp"].as_f64().unwrap(),
            1e-8,
        );
    }
    assert!(voltages.concat().iter().all(|volts| *volts >= voltages[1][1]));

    sandbox.write("a.toml", format!("{}{IV}", array("light = { map = 'm.csv', mean = 2 }")));
    let scaled = map(&sandbox.json("run a.toml")["analyses"]["iv"]["runs"][0], "light");
    assert_close(scaled[1][1], 0.2 * 2.0 / 0.85, 1e-12);
    sandbox.ends_with(0, "run a.toml --out o");
    assert!(
        ["iv.array-maps.csv", "iv.array-maps.svg"].iter().all(|file| sandbox.path("o").join(file).exists())
    );
}

#[test]
fn a_copy_of_several_parts_has_the_voltage_across_them_all() {
    let string = "conditions.suns = 100\nelements.a = { type = 'triple_junction', nodes = ['out', '0'], series = 4 }\n";
    let run = &Sandbox::with(&format!("{string}{IV}")).json("run a.toml")["analyses"]["iv"]["runs"][0];
    for row in map(run, "voltage") {
        assert_near(row[0], run["metrics"]["vmp"].as_f64().unwrap() / 4.0, 1e-8);
    }
}

#[test]
fn a_users_own_row_and_ties_keep_their_meaning() {
    let own = "params.row = 0.5
        subcircuits.s = { ports = ['p', 'n'], params = { ties = 1 }, elements.c = { type = 'cell', nodes = ['p', 'n'], light = 'row * ties' } }
        elements.a = { type = 's', nodes = ['out', '0'], series = 3, parallel = 2, ties = 3 }";
    assert_close(pmax(&format!("{CELL}{own}")), pmax(&array("light = 1.5")), 1e-9);
}

#[test]
fn the_budget_of_a_thousand_cells_fits_on_a_screen() {
    let field = format!(
        "{CELL}elements.a = {{ type = 'cell', nodes = ['out', '0'], series = 50, parallel = 20 }}\n{IV}"
    );
    let shown = Sandbox::with(&field).prints("run a.toml --set a[3,4].light=0.2 --plot none");
    assert!(shown.contains("950 like") && shown.lines().count() < 45, "{shown}");
}

#[test]
fn the_map_of_temperature_is_that_of_the_cells() {
    let netlist = "subcircuits.s = { ports = ['p', 'n'], elements = { c = { type = 'c3mj', nodes = ['a', 'n'], temperature = '-20 * row' }, \
        r = { type = 'resistor', nodes = ['a', 'p'], r = 1 } } }\nelements.a = { type = 's', nodes = ['out', '0'], series = 2 }\n";
    let run = &Sandbox::with(&format!("{netlist}{IV}")).json("run a.toml")["analyses"]["iv"]["runs"][0];
    assert_eq!(map(run, "temperature"), [[-20.0], [-40.0]]);
}
