//! Bad input gets its line, its cause and a cure.

use super::*;

fn cell(keys: &str) -> String {
    format!("[elements]\ncell = {{ type = \"subcell\", nodes = [\"out\", \"0\"], {keys} }}")
}

fn with(rest: &str) -> String {
    format!("elements.s = {{ type = 'cca_c3mj', nodes = ['out', 0], series = 3 }}\n{rest}")
}

fn analysis(keys: &str) -> String {
    with(&format!("analyses.a = {{ {keys} }}"))
}

#[test]
fn unknown_names_get_the_nearest() {
    assert_refused(&[
        (&cell("rhs = 1"), &["`rhs`", "did you mean `rsh`"]),
        (&cell("rs = 'laed'").replace("[elements]", "params.lead = 1\n[elements]"), &["did you mean `lead`"]),
        (&cell("rs = 'log(2)'"), &["`ln` or `log10`"]),
        (&cell("").replace("subcell", "subcel"), &["did you mean `subcell`"]),
        (&cell("").replace("elements", "element"), &["did you mean `elements`"]),
        (&cell("").replace("nodes", "node"), &["did you mean `nodes`"]),
        (&with("suns = 3"), &["under [conditions]"]),
        (&with("conditions.sun = 3"), &["did you mean `suns`"]),
        (&with("set.'s.cel.rs' = 3"), &["did you mean `cell`"]),
        (&with("set.'s.cell.rss' = 3"), &["did you mean `rs"]),
        (&with("set.'s.rs' = 3"), &["`s.cell.rs`"]),
        (&with("set.'s[4].light' = 3"), &["matches nothing", "s[1] to s[3]"]),
        (&with("set.'s[0].light' = 3"), &["from 1"]),
        (&with("set.'s.cell[1].light' = 3"), &["not an array"]),
        (&with("set.temprature = 3"), &["did you mean `temperature`"]),
        (&analysis("type = 'iv', port = ['otu', 0]"), &["did you mean `out`"]),
        (&analysis("type = 'ivv'"), &["op, dc, iv"]),
        (&analysis("type = 'iv', port = ['out', 0], trace = 'dwon'"), &["did you mean `down`"]),
        (&analysis("type = 'op', probes = ['i(s[9])']"), &["s[1] to s[3]"]),
        (&analysis("type = 'op', probes = ['v(s)']"), &["vd(s)"]),
        (&analysis("type = 'op', probes = ['out']"), &["v(node)"]),
        (&analysis("type = 'op', sweep = { sun = [1] }"), &["did you mean `suns`"]),
    ]);
}

#[test]
fn wrong_values_are_refused() {
    assert_refused(&[
        (&cell("rs = '3 pF'"), &["`3 pF`", "Ω"]),
        (&cell("rs = '10k'"), &["`k`", "Ω"]),
        (&cell("rs = 'c'").replace("[elements]", "params.c = '1 nF'\n[elements]"), &["`c`, which is in F"]),
        (&cell("rs = -1"), &["0 or more"]),
        (&cell("rs = nan"), &["not a number"]),
        (&cell("rs = inf"), &["finite"]),
        (&cell("rs = 1e999"), &["finite"]),
        (&cell("rs = 'sqrt(-suns)'"), &["not a number"]),
        (&cell("rs = '1,5'"), &["decimal comma"]),
        (&cell("rs = '1,5 ohm'"), &["\"1.5 ohm\""]),
        (&cell("rs = true"), &["must be a number"]),
        (&cell("jl = 1e300, area = 1e300"), &["finite"]),
        (&cell("rs = 1, rs_area = 1"), &["keep only one"]),
        (&with("set = { 's.cell.rs' = 1, 's.cell.rs_area' = 1 }"), &["keep only one"]),
        (&cell("series = 2.5"), &["whole number"]),
        (&cell("series = 3, light = [1, 2]"), &["2 values", "3 copies"]),
        (&cell("light = [1, 2]"), &["no array"]),
        (&cell("temperature = -300"), &["above -273.15 °C"]),
        (&cell("i01 = 1e-9, temperature = 300"), &["`eg`", "300 K"]),
        (&cell("i01 = 1e-9, temperature = '300 K'"), &["`t_ref = 26.85`"]),
        (&cell("is = 1e-9, richardson = 120").replace("subcell", "schottky"), &["keep only one"]),
        (&cell("").replace("\"0\"]", "\"0\", 1]"), &["takes 2 nodes", "[p, n]"]),
        (&cell("").replace("subcell", "resistor"), &["lacks `r`"]),
        (&cell("rs = 'lognormal(0, 1)'"), &["median"]),
        (&with("format = 2\nnews = 1"), &["needs a newer mjsim"]),
        (&with("params.suns = 2"), &["built in"]),
    ]);
}

#[test]
fn wrong_analyses_and_waveforms_are_refused() {
    assert_refused(&[
        (&analysis("type = 'iv'"), &["lacks `port`"]),
        (&analysis("type = 'iv', port = [0, 'gnd']"), &["same node"]),
        (&analysis("type = 'iv', port = ['out', 0], to = 1"), &["go together"]),
        (&analysis("type = 'iv', port = ['out', 0], from = 0, to = '1 A'"), &["wrong unit"]),
        (&analysis("type = 'dc', vary = 's.series', values = [1, 2]"), &["`sweep`"]),
        (&analysis("type = 'op', sweep.suns = []"), &["empty"]),
        (&analysis("type = 'op', sweep.suns = [1, -1]"), &["0 or more"]),
        (
            &analysis("type = 'op', sweep.suns = { from = 0, to = 1, points = 3, scale = 'log' }"),
            &["log axis"],
        ),
        (&analysis("type = 'op', sweep = { 's.light' = [1], 's[*].light' = [2] }"), &["varied twice"]),
        (&analysis("type = 'transient', stop = 1, step = 2"), &["longer than `stop`"]),
        (&analysis("type = 'transient', stop = 1, initial.'i(s)' = 2"), &["inductor"]),
        (&with("conditions.suns.pwl = [[1, 0], [0.5, 1]]"), &["out of order"]),
        (&with("conditions.suns.pwl = [0, 1]"), &["[time, value]"]),
        (&with("conditions.suns.sine = { amplitude = 1, frequency = 1 }"), &["`suns` is -1"]),
        (&with("conditions.suns.pulse = { high = 1, width = 2, period = 1 }"), &["does not fit"]),
        (&cell("rs = { pwl = [[0, 1]] }"), &["cannot be a waveform"]),
        (&with("conditions.suns.pwl = [[0, 1]]\nset.'s.series' = 'suns'"), &["cannot change in time"]),
    ]);
}

#[test]
fn cycles_are_shown() {
    assert_refused(&[
        (&with("params = { a = 'b', b = '1 + a' }"), &["a → b → a"]),
        (&with("models = { a.type = 'b', b.type = 'a' }"), &["a → b → a"]),
        (&with("subcircuits.a = { ports = [1], elements.x = { type = 'a', nodes = [1] } }"), &["a → a"]),
        (&with("conditions.suns = 'x'\nparams.x = '2 * suns'"), &["cycle"]),
        (
            "subcircuits.a = { ports = [1], params = { x = 'y', y = 'x' }, elements.r = { type = 'diode', nodes = [1, 0] } }
            elements.a = { type = 'a', nodes = [1] }",
            &["x → y → x"],
        ),
    ]);
}

#[test]
fn limits_are_named() {
    let doubling = |levels: usize| {
        let level = |n: usize| {
            let inner = if n == 0 { "diode".to_owned() } else { format!("s{}", n - 1) };
            format!(
                "subcircuits.s{n} = {{ ports = [1, 2], elements = {{ a = {{ type = '{inner}', nodes = [1, 2] }}, b = {{ type = '{inner}', nodes = [1, 2] }} }} }}\n"
            )
        };
        (0..levels).map(level).collect::<String>()
            + &format!("elements.x = {{ type = 's{}', nodes = [1, 0] }}", levels - 1)
    };
    let chain: String = (0..1000).map(|n| format!("params.p{n} = 'p{}'\n", n + 1)).collect();
    assert_refused(&[
        (&cell("series = 1e9, parallel = 1e30"), &["limit of 5000000"]),
        (&with("set = { 's.series' = 3000, 's.cell.series' = 3000 }"), &["limit of 5000000"]),
        (&doubling(30), &["limit of 5000000"]),
        (&doubling(40), &["limit of 32 levels"]),
        (&with(&(chain + "params.p1000 = 1")), &["limit of 200 levels"]),
        (&cell(&format!("rs = '{}1'", "(".repeat(100))), &["limit of 64 levels"]),
        (&analysis("type = 'iv', port = ['out', 0], points = 1e9"), &["limit of 10000000"]),
        (&analysis("type = 'transient', stop = 1, step = 1e-12"), &["limit of 10000000"]),
        (
            &analysis("type = 'op', monte_carlo.runs = 1e4, sweep.suns = { from = 1, to = 2, points = 1e4 }"),
            &["1.000e8 runs"],
        ),
    ]);
}

#[test]
fn slips_of_toml_are_named_with_the_right_spelling() {
    assert_refused(&[
        (&cell("rs = 0,5"), &["decimal comma", "write 0.5"]),
        ("[params]\nx = 1,5e-3", &["decimal comma", "write 1.5e-3"]),
        (&cell("rs = .5"), &["write 0.5"]),
        (&cell("rs = 5."), &["write 5.0"]),
        (&cell("il = 5 mA"), &["needs quotes", "write \"5 mA\""]),
        (&cell("il = 5mA"), &["write \"5mA\""]),
        (&cell("rs = 2 * lead"), &["write \"2 * lead\""]),
        (&cell("alpha = −0.1"), &["minus", "write -0.1"]),
        ("title = “Cell”", &["curly", "title = \"Cell\""]),
        (r#"include = ["C:\Users\cells.toml"]"#, &["backslash", "C:/Users/cells.toml"]),
        (r#"include = ["parts\new\top.toml"]"#, &["backslash", "parts/new/top.toml"]),
        ("[set]\nstring[4].light = 0.5", &["\"string[4].light\" = "]),
        ("[elements.größe]", &["[elements.\"größe\"]"]),
        ("[params]\na = 1\na = 2", &["twice"]),
        ("```toml\ntitle = 'x'\n```", &["Markdown fence"]),
        ("\u{200b}title = 'x'", &["invisible", "write title = 'x'"]),
        ("title ＝ '（x）'", &["full-width", "write title = '（x）'"]),
        ("// a comment", &["starts with #"]),
        ("[elements]\nc = { type = subcell }", &["write \"subcell\""]),
    ]);
}
