//! Simulates a cell, and fits its parameters back from the curve.

use std::error::Error;

use mjsim::{Curve, FitOptions, Model, Netlist};

const NETLIST: &str = r#"
[elements]
cell = { type = "subcell", nodes = ["out", "0"], il = 0.76, i01 = 3e-7, n1 = 1.48, rs = 0.036, rsh = 53 }

[analyses.iv]
type = "iv"
port = ["out", "0"]
"#;

fn main() -> Result<(), Box<dyn Error>> {
    let results = Netlist::parse(NETLIST)?.run("iv")?;
    let column = |name| results.runs()[0].column(name).ok_or("no such column");
    let curve = Curve::new(column("voltage")?, column("current")?)?;
    let fit = mjsim::fit(&curve, Model::Single, &FitOptions::default().temperature(25.0))?;
    for parameter in fit.parameters() {
        println!("{:>4} = {:.4e}", parameter.name(), parameter.value());
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
