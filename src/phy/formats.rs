//! The modulations and code rates of the CQI and MCS tables.

use crate::error::{Result, invalid};

/// A square constellation with Gray labels (TS 38.211 5.1).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Modulation {
    /// 2 bits a symbol.
    Qpsk,
    /// 4 bits a symbol.
    Qam16,
    /// 6 bits a symbol.
    Qam64,
    /// 8 bits a symbol.
    Qam256,
}

impl Modulation {
    /// In the order of their numbers.
    pub const ALL: [Self; 4] = [Self::Qpsk, Self::Qam16, Self::Qam64, Self::Qam256];

    /// The one with so many bits a symbol.
    pub fn with_bits(bits: f64) -> Result<Self> {
        let modulation = Self::ALL.into_iter().find(|modulation| modulation.bits() as f64 == bits);
        modulation.ok_or_else(|| invalid!("bits_per_symbol is {bits}; it must be 2, 4, 6 or 8"))
    }

    /// The standards' Qm.
    pub fn bits(self) -> usize {
        2 * (self as usize + 1)
    }
}

/// What a CQI or an MCS stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Format {
    /// The constellation.
    pub modulation: Modulation,
    /// Information bits, CRCs included, over coded bits.
    pub code_rate: f64,
}

impl Format {
    /// Information bits a symbol.
    pub fn efficiency(self) -> f64 {
        self.modulation.bits() as f64 * self.code_rate
    }
}

/// The formats of CQI 1 to 15, and the MCS table that goes with them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CqiTable {
    /// TS 36.213 Table 7.2.3-1 and TS 38.214 Table 5.2.2.1-2.
    Qam64,
    /// TS 36.213 Table 7.2.3-2 and TS 38.214 Table 5.2.2.1-3.
    Qam256,
    /// TS 38.214 Table 5.2.2.1-4.
    LowEfficiency,
}

impl CqiTable {
    /// By its name in the Python package.
    pub fn named(name: &str) -> Result<Self> {
        match name {
            "64qam" => Ok(Self::Qam64),
            "256qam" => Ok(Self::Qam256),
            "low-se" => Ok(Self::LowEfficiency),
            _ => Err(invalid!("the table is '{name}'; it must be 64qam, 256qam or low-se")),
        }
    }

    /// The block error rate that a reported CQI must not exceed (TS 38.214 5.2.2.1).
    pub fn target_bler(self) -> f64 {
        if self == Self::LowEfficiency { 1e-5 } else { 0.1 }
    }

    /// Of CQI 1 to 15.
    #[rustfmt::skip]
    pub fn cqi_formats(self) -> Vec<Format> {
        formats(match self {
            Self::Qam64 => &[
                &[78., 120., 193., 308., 449., 602.],
                &[378., 490., 616.],
                &[466., 567., 666., 772., 873., 948.],
            ],
            Self::Qam256 => &[
                &[78., 193., 449.],
                &[378., 490., 616.],
                &[466., 567., 666., 772., 873.],
                &[711., 797., 885., 948.],
            ],
            Self::LowEfficiency => &[
                &[30., 50., 78., 120., 193., 308., 449., 602.],
                &[378., 490., 616.],
                &[466., 567., 666., 772.],
            ],
        })
    }

    /// From MCS 0: TS 38.214 Tables 5.1.3.1-1, -2 and -3.
    #[rustfmt::skip]
    pub fn mcs_formats(self) -> Vec<Format> {
        formats(match self {
            Self::Qam64 => &[
                &[120., 157., 193., 251., 308., 379., 449., 526., 602., 679.],
                &[340., 378., 434., 490., 553., 616., 658.],
                &[438., 466., 517., 567., 616., 666., 719., 772., 822., 873., 910., 948.],
            ],
            Self::Qam256 => &[
                &[120., 193., 308., 449., 602.],
                &[378., 434., 490., 553., 616., 658.],
                &[466., 517., 567., 616., 666., 719., 772., 822., 873.],
                &[682.5, 711., 754., 797., 841., 885., 916.5, 948.],
            ],
            Self::LowEfficiency => &[
                &[30., 40., 50., 64., 78., 99., 120., 157., 193., 251., 308., 379., 449., 526., 602.],
                &[340., 378., 434., 490., 553., 616.],
                &[438., 466., 517., 567., 616., 666., 719., 772.],
            ],
        })
    }

    /// The spectral efficiency of CQI 1 to 15, in bits per symbol.
    pub fn efficiencies(self) -> [f64; 15] {
        let formats = self.cqi_formats();
        std::array::from_fn(|k| formats[k].efficiency())
    }
}

/// Lists the formats, from the code rates × 1024 of each modulation in turn.
fn formats(rates_by_modulation: &[&[f64]]) -> Vec<Format> {
    let mut formats = Vec::new();
    for (modulation, rates) in Modulation::ALL.into_iter().zip(rates_by_modulation) {
        formats.extend(rates.iter().map(|rate| Format { modulation, code_rate: rate / 1024.0 }));
    }
    formats
}
