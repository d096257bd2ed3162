//! How the library's space cells age under 1 MeV electrons, by their makers' sheets. library/space.toml names those.

use crate::units::format::rounded;

pub(super) const NAMES: &[&str] = &["azur_3g30c", "azur_4g32c", "spectrolab_xtj_prime", "solaero_ztj"];

/// Not on the sheet.
const NONE: f64 = f64::NAN;

/// A fluence per cm², then Voc, Isc, Vmp and Imp, then their coefficients. Only their ratios to the first row count.
type Row = (f64, [f64; 8]);

const SHEETS: [&[Row]; 4] = [
    &[
        (0.0, [2.700, 520.2, 2.411, 504.4, -6.2, 0.36, -6.7, 0.24]),
        (2.5e14, [2.616, 518.5, 2.345, 503.2, -6.5, 0.33, -6.8, 0.20]),
        (5e14, [2.564, 514.0, 2.290, 500.6, -6.6, 0.35, -7.1, 0.24]),
        (1e15, [2.522, 501.9, 2.246, 486.6, -6.7, 0.38, -7.2, 0.28]),
    ],
    &[
        (0.0, [3.451, 457.6, 3.025, 433.5, -8.4, 0.07, -8.6, 0.03]),
        (5e14, [3.292, 453.3, 2.866, 428.0, -8.8, 0.14, -9.0, 0.07]),
        (1e15, [3.227, 451.5, 2.793, 423.8, -8.9, 0.14, -9.0, 0.07]),
        (3e15, [3.120, 423.8, 2.700, 394.0, -9.1, 0.25, -9.3, 0.24]),
        (1e16, [2.955, 365.1, 2.581, 320.9, -9.5, 0.34, -9.8, 0.46]),
    ],
    &[
        (0.0, [1.0, 1.0, 1.0, 1.0, -5.6, 0.0100, -6.3, 0.0050]),
        (1e14, [0.94, 1.00, 0.94, 1.00, -5.8, 0.0100, -6.4, 0.0065]),
        (5e14, [0.89, 0.99, 0.89, 0.99, -6.2, 0.0103, -6.5, 0.0089]),
        (1e15, [0.87, 0.98, 0.87, 0.97, -6.4, 0.0108, -6.6, 0.0095]),
        (1e16, [0.78, 0.93, 0.76, 0.86, -6.6, 0.0118, -6.6, 0.0121]),
    ],
    &[
        (0.0, [1.0, 1.0, 1.0, 1.0, -6.3, 0.0117, -6.7, 0.0091]),
        (3e13, [0.96, 0.99, 0.98, 0.99, NONE, NONE, NONE, NONE]),
        (1e14, [0.95, 0.98, 0.97, 0.99, -6.6, 0.0114, -7.0, 0.0091]),
        (5e14, [0.91, 0.97, 0.93, 0.96, NONE, NONE, NONE, NONE]),
        (1e15, [0.89, 0.94, 0.91, 0.94, -6.9, 0.0113, -7.3, 0.0106]),
        (3e15, [0.86, 0.89, 0.87, 0.86, NONE, NONE, NONE, NONE]),
        (1e16, [0.82, 0.82, 0.83, 0.74, -7.4, 0.0115, -6.6, 0.0134]),
    ],
];

/// What is left of each of a row's numbers: linear in the logarithm of the fluence, and up to the first in the fluence.
pub(super) fn remaining(sheet: usize, fluence: f64) -> Result<[f64; 8], String> {
    let rows = SHEETS[sheet];
    let last = rows[rows.len() - 1].0;
    // The margin forgives the rounding at the end of a log axis.
    if fluence > last * (1.0 + 1e-12) {
        let (name, fluence, last) = (NAMES[sheet], rounded(fluence), rounded(last));
        return Err(format!("`fluence` is {fluence} per cm², but the sheet of {name} ends at {last}"));
    }
    Ok(std::array::from_fn(|k| {
        let known = || rows.iter().map(|row| (row.0, row.1[k])).filter(|point| !point.1.is_nan());
        let mut pairs = known().zip(known().skip(1));
        let (from, to) =
            pairs.find(|(_, to)| fluence.min(last) <= to.0).expect("each column has a value in the last row");
        let share =
            if from.0 == 0.0 { fluence / to.0 } else { (fluence / from.0).ln() / (to.0 / from.0).ln() };
        (from.1 + share * (to.1 - from.1)) / rows[0].1[k]
    }))
}
