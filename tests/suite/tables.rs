//! One run for each row of a table, and the totals.

use serde_json::Value;

use crate::sandbox::Sandbox;
use crate::solving::{assert_close, results};

/// A source behind a resistance gives V²/4R, so this one gives suns² watts.
const SOURCE: &str = "conditions.suns = 'dni / 100'
    params = { dni = 0, r = 0.25 }
    elements.v = { type = 'vsource', nodes = ['a', '0'], v = 'suns' }
    elements.r = { type = 'resistor', nodes = ['a', 'out'], r = 'r' }\n";
const IV: &str = "type = 'iv'; port = ['out', '0']; area = 1000";

fn with_file(file: &str, keys: &str) -> Sandbox {
    let sandbox = Sandbox::with(&format!(
        "{SOURCE}[analyses.iv]\n{}\ntable = {{ file = 'w.csv', {keys} }}",
        IV.replace("; ", "\n")
    ));
    sandbox.write("w.csv", file);
    sandbox
}

fn total(sandbox: &Sandbox, name: &str) -> f64 {
    sandbox.json("run a.toml")["analyses"]["iv"]["totals"][0][name].as_f64().unwrap()
}

#[test]
fn each_point_of_a_sweep_runs_the_whole_table() {
    let table =
        "table = { values = { dni = [100, 0, 300] }, duration = '1800 s' }; sweep = { 'r.r' = [0.25, 0.5] }";
    let results = results(SOURCE, &format!("{IV}; {table}"));
    assert_eq!(results.swept().collect::<Vec<_>>(), ["r.r", "dni"]);
    assert!(results.warnings().is_empty() && results.runs().iter().all(|run| run.columns().count() == 0));
    assert_eq!(results.runs()[1].metric("pmax"), Some(0.0));
    for (total, energy) in results.totals().unwrap().iter().zip([5.0, 2.5]) {
        assert_close(total.energy.unwrap(), energy, 1e-9);
        assert_close(total.incident_energy.unwrap(), 200.0, 1e-12);
        assert_close(total.efficiency.unwrap(), energy / 200.0, 1e-9);
    }
}

/// Each file is synthetic, in its source's layout, with 100, 200 and 300 W/m² for an hour each.
#[test]
fn weather_is_read_as_its_sources_save_it() {
    let epw = |hour, dni| {
        format!("1995,6,1,{hour},60,C9C9*0?9,5.1,1.8,79,100100,0,1415,288,0,{dni},0,0,0,0,0,340,6.7\n")
    };
    let epw = format!(
        "LOCATION,Town,-,NLD,IWEC,0,52.3,4.77,1.0,-2.0\nCOMMENTS 1,none\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n{}",
        [(9, 100), (10, 200), (11, 9999), (12, 300)].map(|(hour, dni)| epw(hour, dni)).concat()
    );
    for (file, heading) in [
        (&*epw, "dni"),
        (
            "1,\"TOWN\",NC,-5.0,36.1,-79.9,273\nDate (MM/DD/YYYY),Time (HH:MM),DNI (W/m^2),DNI source\n06/30/1988,23:00,100,A\n06/30/1988,24:00,200,A\n07/01/1981,01:00,-9900,?\n07/01/1981,02:00,300,A\n",
            "DNI (W/m^2)",
        ),
        (
            "Source,Latitude,DNI Units\nNSRDB,40.5,w/m2\nYear,Month,Day,Hour,Minute,DNI\n2020,6,1,9,30,100\n2020,6,1,10,30,200\n2020,6,1,11,30,300\n",
            "DNI",
        ),
        (
            "Latitude (decimal degrees): 45.000\nmonth,year\n1,2018\n2,2007\ntime(UTC),T2m,Gb(n)\n20180101:0900,2.0,100.0\n20180101:1000,2.0,200.0\n20180101:1100,2.0,300.0\n\nT2m: air temperature\n",
            "Gb(n)",
        ),
        ("Date,Hour,G\n2024-06-01,9,100\n2024-06-01,10,200\n2024-06-01,11,300\n", "G"),
        ("Date,G,Time\n06-12-2024,100,23:00\n06-13-2024,200,00:00\n06-13-2024,300,01:00\nSum,600,\n", "G"),
        ("Year,Month,Day,Hour,G\n2024,6,1,900,100\n2024,6,1,1000,200\n2024,6,1,1100,300\n", "G"),
        (
            "Zeit;Direkt\n;W/m²\n13.06.2024 09:00;100,0\n13.06.2024 10:00;200,0\n14.06.2024 09:00;n/a\n14.06.2024 10:00;300,0\n",
            "direkt",
        ),
    ] {
        assert_close(
            total(&with_file(file, &format!("columns = {{ dni = '{heading}' }}")), "energy"),
            14.0,
            1e-9,
        );
    }
}

#[test]
fn a_hole_and_a_sensors_offset_are_noted() {
    let sandbox = with_file("t (min),dni\n0,-2\n30,100\n60,\n90,200\n600,-1\n", "time = 't (min)'");
    let outcome = sandbox.ends_with(0, "run a.toml --out o");
    assert!(
        outcome.err.contains("missing in 1 row of 5")
            && outcome.err.contains("down to -0.02")
            && !outcome.err.contains("warning"),
        "{}",
        outcome.err
    );
    assert_close(total(&sandbox, "energy"), 2.5, 1e-9);
    assert_eq!(total(&sandbox, "rows"), 4.0);
    assert!(sandbox.read("o/iv.totals.csv").starts_with("energy"));
}

#[test]
fn rows_that_overlap_get_a_warning() {
    let sandbox = with_file("t (s),dni\n0,1\n60,1\n120,1\n180,1\n181,1\n182,1\n242,1\n", "time = 't (s)'");
    assert!(sandbox.ends_with(0, "check a.toml").err.contains("count it twice"));
}

#[test]
fn a_row_that_fails_leaves_no_total() {
    let results = results(
        SOURCE,
        &format!("{IV}; table = {{ values = {{ dni = [100, 200, 300], r = [1, -1, 1] }}, duration = 60 }}"),
    );
    let total = &results.totals().unwrap()[0];
    assert_eq!((total.rows, total.energy, total.efficiency), (2, None, None));
}

#[test]
fn each_row_has_its_own_spectrum() {
    let sandbox = Sandbox::with(
        "elements.c = { type = 'subcell', nodes = ['out', '0'], eg = 1.2398419843320026, eqe = 1, ere = 1 }
        analyses.iv = { type = 'iv', port = ['out', '0'], area = 1, table = { spectra = 's.csv', spectra_unit = 'W/m2/um' } }",
    );
    sandbox.write(
        "s.csv",
        "Instrument,MS\nSerial,1\nwhen,0.5,1,1.2,1.5\n2024-01-01 06:00,0,0,0,0\n2024-01-01 08:00,1e3,1e3,1e3,1e3\n2024-01-01 10:00,500,500,500,500\n",
    );
    let outcome = sandbox.ends_with(0, "run a.toml --json");
    assert!(outcome.err.contains("span only 500 to 1500 nm"), "{}", outcome.err);
    let analysis = &serde_json::from_str::<Value>(&outcome.out).unwrap()["analyses"]["iv"];
    for (run, share) in analysis["runs"].as_array().unwrap().iter().zip([0.0, 1.0, 0.5]) {
        assert_close(
            run["metrics"]["isc"].as_f64().unwrap(),
            share * 1e-4 * 500.0 * 750.0 / 1239.8419843320026,
            1e-9,
        );
    }
    assert_close(analysis["totals"][0]["incident_energy"].as_f64().unwrap(), 0.15 * 2.0, 1e-12);
}

#[test]
fn shards_of_a_study_merge_into_the_whole() {
    let table = "table = { values = { dni = [100, -1, 300, 250, 50] }, duration = 60 }\nsweep = { 'v.light' = [1, 2, 3] }";
    for search in
        ["", "optimize = { maximize = 'energy * r * (1 - r) * r', vary = { r = { from = 0.1, to = 1 } } }"]
    {
        let sandbox =
            Sandbox::with(&format!("{SOURCE}[analyses.iv]\n{}\n{table}\n{search}", IV.replace("; ", "\n")));
        (1..=2).for_each(|shard| _ = sandbox.ends_with(0, &format!("run a.toml --shard {shard}/2 --out s")));
        let [merged, whole] = ["merge s", "run a.toml --threads 1"]
            .map(|command| sandbox.json(command)["analyses"]["iv"].take());
        assert_eq!(
            [&merged["runs"], &merged["totals"], &merged["optima"]],
            [&whole["runs"], &whole["totals"], &whole["optima"]]
        );
    }
}

#[test]
fn a_wrong_table_is_refused_with_its_cure() {
    for (keys, words) in [
        ("columns = { dni = 'DNI' }", "the headings are `when`, `beam`"),
        ("time = 'when'", "each heading is taken as a path"),
        ("columns = { dni = 'beam' }, time = 'beam'", "holds no time"),
        ("values = { dni = [1] }", "either `file` or `values`"),
    ] {
        with_file("when,beam\n2024-01-01 06:00,5\n2024-01-01 07:00,6\n", keys).refuses("check a.toml", words);
    }
    for (keys, words) in [
        ("table = { values = { dni = [1, 2], r = [1] } }", "one for every row"),
        ("table = { values = { dni = [1] } }, sweep = { dni = [1] }", "varied twice"),
        ("table = { values = { dni = [1] } }, monte_carlo = { runs = 2 }", "cannot go with `table`"),
    ] {
        Sandbox::with(&format!("{SOURCE}analyses.iv = {{ type = 'iv', port = ['out', '0'], {keys} }}"))
            .refuses("check a.toml", words);
    }
}

#[test]
fn each_form_of_time_gives_its_step() {
    for (times, seconds) in [
        (["01/06/2024", "02/06/2024"], 86_400.0),
        (["2024060123", "2024060200"], 3600.0),
        (["202406012350", "202406020000"], 600.0),
        (["2024-06-01 10:00:00.0", "2024-06-01 10:00:02.5"], 2.5),
    ] {
        let sandbox = with_file(&format!("t,dni\n{},100\n{},100\n", times[0], times[1]), "time = 't'");
        assert_close(total(&sandbox, "energy"), 2.0 * seconds / 3600.0, 1e-9);
    }
}

#[test]
fn a_reading_that_may_be_wrong_gets_a_warning() {
    for (file, words) in [
        ("t,dni\n01/06/2024,100\n02/06/2024,100\n", "with the day first"),
        ("dni,r\n950,1\n\"1,012\",2\n\"1,034\",3\n", "1,012"),
        ("dni,irradiance\n100,900\n200,950\n", "if that is W/m²"),
    ] {
        let doubts = with_file(file, "").ends_with(0, "check a.toml").err;
        assert!(doubts.contains("warning") && doubts.contains(words), "{doubts}");
    }
    with_file("dni,r\n1,2\n3,4\n", "").refuses("export --spice a.toml", "give it `points`");
}
