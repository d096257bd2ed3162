//! What a user can tell the reader, in place of what it would work out.

/// Which way a file counts its current.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Convention {
    /// The photocurrent is positive
    Generator,
    /// A diode's forward current is positive
    Load,
}

/// Which way round the device was connected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Polarity {
    /// Forward bias is a positive voltage
    Normal,
    /// The leads were swapped, so forward bias is a negative voltage
    Reversed,
}

/// How to read measured curves. Whatever is `None` is worked out from the file.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading", about = None, long_about = None)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Area in cm² that current densities are multiplied by (default: the file's own, else 1)
    #[arg(long, value_name = "CM2", allow_negative_numbers = true)]
    pub area: Option<f64>,
    /// The voltage's column: its heading, or its number from 1
    #[arg(long, value_name = "NAME|NUMBER")]
    pub voltage_column: Option<String>,
    /// The current's column: its heading, or its number from 1
    #[arg(long, value_name = "NAME|NUMBER")]
    pub current_column: Option<String>,
    /// Unit of the voltages, such as V or mV
    #[arg(long, value_name = "UNIT")]
    pub voltage_unit: Option<String>,
    /// Unit of the currents, such as A, mA, uA or mA/cm2
    #[arg(long, value_name = "UNIT")]
    pub current_unit: Option<String>,
    /// Which way the file counts its current
    #[arg(long, ignore_case = true)]
    pub convention: Option<Convention>,
    /// Which way round the device was connected
    #[arg(long, ignore_case = true)]
    pub polarity: Option<Polarity>,
    /// Keep readings that seem to be clipped at the instrument's compliance
    #[arg(long)]
    pub keep_clipped: bool,
}

impl ReadOptions {
    /// Refuses what is wrong whatever the file.
    pub(crate) fn check(&self) -> crate::error::Result<()> {
        super::scaling::given_units(self).map(drop)
    }
}
