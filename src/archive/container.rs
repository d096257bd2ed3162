//! The bytes of a shard or a pickle: a line with its kind and format, a checksum, then CBOR.
//!
//! CBOR keeps the names of fields and variants, so every later release can read them as long as none is
//! renamed and each new field has `#[serde(default)]`. Any other change needs a new `FORMAT` and a migration.

use std::io::{self, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

const FORMAT: u32 = 1;

#[derive(Debug, PartialEq)]
pub(crate) enum Fault {
    OfAnotherKind,
    Newer,
    Damaged,
}

pub(crate) fn write(kind: &str, value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    // Encoded twice, since a copy of a large result may not fit into memory.
    let mut sum = Fingerprint(fingerprint(&[]));
    ciborium::into_writer(value, &mut sum).map_err(io::Error::other)?;
    writeln!(out, "mjsim {kind} {FORMAT}")?;
    out.write_all(&sum.0.to_le_bytes())?;
    ciborium::into_writer(value, out).map_err(|error| match error {
        ciborium::ser::Error::Io(error) => error,
        other => io::Error::other(other),
    })
}

pub(crate) fn read<T: DeserializeOwned>(kind: &str, bytes: &[u8]) -> Result<T, Fault> {
    let rest = bytes.strip_prefix(format!("mjsim {kind} ").as_bytes()).ok_or(Fault::OfAnotherKind)?;
    let (format, rest) = rest.split_at(rest.iter().position(|&byte| byte == b'\n').ok_or(Fault::Damaged)?);
    if format != FORMAT.to_string().as_bytes() {
        return Err(Fault::Newer);
    }
    let (sum, body) = rest[1..].split_first_chunk().ok_or(Fault::Damaged)?;
    if u64::from_le_bytes(*sum) != fingerprint(body) {
        return Err(Fault::Damaged);
    }
    // Whole bytes that do not decode hold a variant that was added later.
    ciborium::from_reader(body).map_err(|_| Fault::Newer)
}

/// FNV-1a: a hash that is the same on every machine and in every version.
pub(crate) fn fingerprint(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, mix)
}

fn mix(hash: u64, byte: &u8) -> u64 {
    (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3)
}

/// The `fingerprint` of all that is written to it.
struct Fingerprint(u64);

impl Write for Fingerprint {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 = bytes.iter().fold(self.0, mix);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_bytes_of_the_same_kind_and_format_are_read() {
        let (value, mut bytes) = (vec![f64::INFINITY, 5e-324, 0.1], Vec::new());
        write("list", &value, &mut bytes).unwrap();
        let list = |bytes: &[u8]| read::<Vec<f64>>("list", bytes);
        assert_eq!(list(&bytes), Ok(value));
        assert_eq!(read::<Vec<f64>>("shard", &bytes), Err(Fault::OfAnotherKind));
        assert!((11..bytes.len()).all(|end| list(&bytes[..end]) == Err(Fault::Damaged)));
        bytes[11] = b'2';
        assert_eq!(list(&bytes), Err(Fault::Newer));
    }
}
