//! Runs a netlist at several concentrations, and saves the last curve as a plot.

use std::error::Error;
use std::fs::File;

use mjsim::Netlist;

const NETLIST: &str = r#"
[elements]
cell = { type = "triple_junction", nodes = ["out", "0"] }

[analyses.iv]
type = "iv"
port = ["out", "0"]
area = 1
"#;

fn main() -> Result<(), Box<dyn Error>> {
    let mut netlist = Netlist::parse(NETLIST)?;
    for suns in [1.0, 10.0, 100.0, 1000.0] {
        netlist.set("suns", suns)?;
        let results = netlist.run("iv")?;
        let run = &results.runs()[0];
        if let Some(error) = run.error() {
            return Err(error.into());
        }
        if let (Some(voc), Some(efficiency)) = (run.metric("voc"), run.metric("efficiency")) {
            println!("{suns:>5} suns: {voc:.3} V, {:.1} %", 100.0 * efficiency);
        }
        results.plots()[0].write_svg(File::create(std::env::temp_dir().join("concentration.svg"))?)?;
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
