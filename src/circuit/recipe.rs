//! How to make again the devices whose values vary.

use std::ops::Range;

use super::tape::Number;
use crate::devices::{Device, DeviceType, Given, Remark};

/// No device has more parameters than this.
const MOST_PARAMS: usize = 32;

/// A device's values: the place of each among its type's parameters, and the number.
pub(super) type Arguments = [(u8, Number)];

#[derive(Clone, Debug)]
pub(super) enum Recipe {
    Build {
        kind: &'static DeviceType,
        arguments: Range<u32>,
        suns: Number,
        temperature: Number,
    },
    /// The same as an earlier part.
    Copy(u32),
}

pub(super) fn build(
    kind: &DeviceType,
    arguments: &Arguments,
    [suns, temperature]: [Number; 2],
    registers: &[f64],
    remarks: &mut Vec<Remark>,
) -> Result<Device, Remark> {
    let mut values = [f64::NAN; MOST_PARAMS];
    for (place, number) in arguments {
        values[usize::from(*place)] = number.get(registers);
    }
    let given = Given {
        values: &values[..kind.params.len()],
        suns: suns.get(registers),
        temperature: temperature.get(registers),
    };
    let device = (kind.build)(&given, remarks)?;
    let is_finite = match &device {
        Device::Resistor(value) => value.is_finite(),
        other => other.junction().is_none_or(|junction| {
            let diodes: f64 = junction.exponentials.iter().map(|term| term.amplitude * term.rate).sum();
            let peak = junction.hump.map_or(0.0, |hump| hump.ip / hump.vp);
            (junction.photocurrent + junction.shunt + junction.terminal_shunt + junction.rs + diodes + peak)
                .is_finite()
        }),
    };
    if is_finite {
        Ok(device)
    } else {
        Err(Remark::new("", "its values together are too large to be finite; check their units"))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_device_fits() {
        assert!(crate::devices::TYPES.iter().all(|kind| kind.params.len() <= super::MOST_PARAMS));
    }
}
