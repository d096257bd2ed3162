//! What format 1 promises: a netlist keeps its meaning, however it was saved.

use std::path::Path;

use serde_json::Value;

use crate::sandbox::Sandbox;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1");

/// All that `kept` has must be in `found`. A number may move by what is promised of a row, relative to
/// the largest beside it.
fn assert_holds(found: &Value, kept: &Value, scale: f64, place: &str) {
    match kept {
        Value::Object(members) => {
            members
                .iter()
                .for_each(|(key, kept)| assert_holds(&found[key], kept, 0.0, &format!("{place}/{key}")));
        }
        Value::Array(items) => {
            // The maps of arrays follow those of meshes.
            let is_kept = |item: &&Value| !place.ends_with("/maps") || item["layer"] != "";
            assert_eq!(
                found.as_array().map(|all| all.iter().filter(is_kept).count()),
                Some(items.len()),
                "{place}"
            );
            let scale = items.iter().filter_map(Value::as_f64).map(f64::abs).fold(0.0, f64::max);
            for (index, kept) in items.iter().enumerate() {
                assert_holds(&found[index], kept, scale, &format!("{place}/{index}"));
            }
        }
        Value::Number(kept) => {
            let (found, kept) = (found.as_f64().unwrap_or(f64::NAN), kept.as_f64().unwrap());
            assert!((found - kept).abs() <= 1e-6 * (kept.abs() + scale), "{place}: {found} was {kept}");
        }
        _ => assert_eq!(found, kept, "{place}"),
    }
}

fn kept_results() -> Value {
    serde_json::from_str(include_str!("../format-1/results.json")).unwrap()
}

fn with_files_of(folder: &Path) -> Sandbox {
    let sandbox = Sandbox::with("");
    for file in std::fs::read_dir(folder).unwrap().map(Result::unwrap).filter(|file| file.path().is_file()) {
        std::fs::copy(file.path(), sandbox.path(file.file_name().to_str().unwrap())).unwrap();
    }
    sandbox
}

#[test]
fn a_netlist_with_every_key_gives_the_results_that_were_kept() {
    // The kept budget, like the shard that it came from, also counts the circuits beside the tandem.
    // The tandem's own rows stand: its three junctions, and its two guards.
    let mut kept = kept_results();
    let budget = &mut kept["analyses"]["folds"]["runs"][0]["budget"];
    let own = budget["elements"].as_array().unwrap()[31..36].to_vec();
    budget["generated"] = own.iter().filter_map(|row| row["generated"].as_f64()).sum::<f64>().into();
    (budget["elements"], budget["hottest_reverse_cell"]) = (own.into(), Value::Null);
    assert_holds(&with_files_of(Path::new(FOLDER)).json("run netlist.toml"), &kept, 0.0, "");
}

/// Its values are closed forms, given beside them.
#[test]
fn a_netlist_with_the_later_keys_gives_its_known_results() {
    let known = serde_json::from_str(include_str!("../format-1/additions.json")).unwrap();
    assert_holds(&with_files_of(Path::new(FOLDER)).json("run additions.toml"), &known, 0.0, "");
}

#[test]
fn a_netlist_with_heat_gives_its_known_results() {
    let columns = serde_json::json!({ "t(heater)": [40], "t(wafer[2,1])": [43] });
    let known = serde_json::json!({ "analyses": { "warm": { "runs": [{ "columns": columns }] } } });
    assert_holds(&with_files_of(Path::new(FOLDER)).json("run heat.toml"), &known, 0.0, "");
}

#[test]
fn shards_that_were_kept_merge_into_those_results() {
    let (merged, kept) = (with_files_of(&Path::new(FOLDER).join("shards")).json("merge ."), kept_results());
    for name in ["scatter", "radiator", "folds", "time", "impedance"] {
        assert_holds(&merged["analyses"][name], &kept["analyses"][name], 0.0, name);
    }
}

#[test]
fn that_netlist_and_its_additions_have_every_key_of_the_schema() {
    fn collect(schema: &Value, keys: &mut Vec<String>) {
        keys.extend(schema["properties"].as_object().into_iter().flat_map(|known| known.keys().cloned()));
        let members = schema.as_object().into_iter().flat_map(|members| members.values());
        members.chain(schema.as_array().into_iter().flatten()).for_each(|inner| collect(inner, keys));
    }
    let mut keys = Vec::new();
    collect(&serde_json::from_str(&Sandbox::with("").prints("schema")).unwrap(), &mut keys);
    let text = ["netlist.toml", "parts.toml", "additions.toml", "heat.toml"]
        .map(|name| std::fs::read_to_string(Path::new(FOLDER).join(name)).unwrap())
        .concat();
    let is_written = |key: &String| {
        [format!(" {key} ="), format!("\n{key} ="), format!("\n[{key}")]
            .iter()
            .any(|form| text.contains(form))
    };
    assert!(keys.len() > 100);
    keys.retain(|key| !is_written(key));
    assert_eq!(keys, [""; 0]);
}

#[test]
fn a_netlist_gives_the_same_results_however_it_was_saved() {
    let text = "title = \"Zelle bei 40 °C\"\nconditions.temperature = \"40 °C\"\n\
        elements.\"größe\" = { type = \"SubCell\", nodes = [\"süd\", 0], jl = \"14000 µA/cm²\", j01 = 1e-20, eg = 1.4 }\n\
        analyses.iv = { type = \"iv\", port = [\"süd\", 0], probes = [\"i(größe)\"] }\n";
    let sandbox = Sandbox::with(text);
    let clean = sandbox.json("run a.toml");
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let latin: Vec<u8> = text.chars().map(|letter| u8::try_from(letter).unwrap()).collect();
    for bytes in [windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into_bytes(), latin] {
        sandbox.write("a.toml", bytes);
        assert_eq!(sandbox.json("run a.toml"), clean);
    }
}

#[test]
fn the_illustrative_triple_junction_is_as_described() {
    let sandbox = Sandbox::with(
        r#"conditions.suns = 500
        elements.cell = { type = "triple_junction", nodes = ["out", 0] }
        analyses.iv = { type = "iv", port = ["out", 0], area = 1 }"#,
    );
    let metrics = &sandbox.json("run a.toml")["analyses"]["iv"]["runs"][0]["metrics"];
    assert!((metrics["voc"].as_f64().unwrap() - 3.1).abs() < 0.02, "{metrics}");
    assert!((metrics["efficiency"].as_f64().unwrap() - 0.38).abs() < 0.005, "{metrics}");
}

#[test]
fn a_flat_netlist_of_many_elements_loads() {
    let line = |n: usize| format!("r{n} = {{ type = 'resistor', nodes = [{n}, {}], r = '2 mohm' }}\n", n + 1);
    let text = format!("[elements]\n{}", (0..100_000).map(line).collect::<String>());
    assert!(Sandbox::with(&text).prints("check a.toml").contains("100000 × resistor"));
}

#[test]
fn the_netlists_of_the_reference_run_without_a_warning() {
    let pages = ["netlist", "analyses", "meshes", "light", "heat", "studies"]
        .map(|page| std::fs::read_to_string(format!("docs/{page}.md")).unwrap());
    let blocks = pages.iter().flat_map(|page| page.split("```toml\n").skip(1));
    let netlists: Vec<&str> = blocks.filter_map(|block| block.split("```").next()).collect();
    assert!(netlists.len() > 3);
    for netlist in netlists {
        let outcome = Sandbox::with(netlist).ends_with(0, "run a.toml --json");
        assert!(!outcome.err.contains("warning"), "{}", outcome.err);
    }
}
