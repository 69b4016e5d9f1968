//! How SINR becomes a CQI.
//!
//! A codeword gets the highest CQI whose threshold its effective SINR reaches. By default the
//! threshold of a CQI with e bits a symbol is 2^e - 1, Shannon's bound, plus 3 dB. On a coded link
//! it gets the highest whose block error rate is low enough, from its mean mutual information.

use super::codewords::Codewords;
use crate::error::{Result, ensure};
use crate::phy::{Abstraction, CqiTable, Information};
use crate::simd::Vector;

/// The default model's distance from Shannon's bound.
const GAP_DB: f64 = 3.0;

impl CqiTable {
    /// Returns the least SINR of CQI 1 to 15, in dB, at which log2(1 + SINR/gap) is its efficiency.
    pub fn thresholds_db(self) -> [f64; 15] {
        self.efficiencies().map(|efficiency| 10.0 * (efficiency.exp2() - 1.0).log10() + GAP_DB)
    }
}

/// The least rate of CQI 1 to 15, which is ln(1 + SINR) at its least SINR.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CqiThresholds([f64; 15]);

impl From<CqiTable> for CqiThresholds {
    fn from(table: CqiTable) -> Self {
        Self::of_valid(table.thresholds_db())
    }
}

impl CqiThresholds {
    /// Checks and converts the least SINR of CQI 1 to 15, in dB.
    pub fn from_db(thresholds: [f64; 15]) -> Result<Self> {
        ensure!(
            thresholds.is_sorted() && thresholds.iter().all(|db| db.abs() <= 300.0),
            "cqi_table is {thresholds:?}; thresholds must ascend, between -300 and 300 dB"
        );
        Ok(Self::of_valid(thresholds))
    }

    fn of_valid(thresholds_db: [f64; 15]) -> Self {
        Self(thresholds_db.map(|db| 10_f64.powf(db / 10.0).ln_1p()))
    }

    /// Returns the CQI of one codeword whose layers have these `rates`, or -1 if it has none.
    #[inline(always)]
    fn of_codeword(&self, rates: &[f64]) -> i64 {
        let rate = match *rates {
            [] => return -1,
            [only] => only,
            _ => rates.iter().sum::<f64>() / rates.len() as f64,
        };
        // A binary search with no branch to mispredict.
        let mut cqi = 0;
        for step in [8, 4, 2, 1] {
            let is_reached = self.0[cqi + step - 1] <= rate;
            cqi += step * usize::from(is_reached);
        }
        cqi as i64
    }
}

/// How SINR becomes a report's CQIs.
#[derive(Debug, Clone, Copy)]
pub struct CqiRule<'a> {
    /// The least SINR of each CQI.
    pub thresholds: CqiThresholds,
    /// A coded link, whose block errors then take the place of the thresholds.
    pub phy: Option<&'a Abstraction>,
    /// The layers of each codeword.
    pub codewords: Codewords,
    /// Whether both codewords get the CQI of all the layers, as in LTE's open loop.
    pub is_shared: bool,
}

impl CqiRule<'_> {
    /// Returns the mean information of each codeword, if it exists, from that of each layer.
    #[inline]
    pub(crate) fn by_codeword(&self, layers: &[Information]) -> [Option<Information>; 2] {
        let mean = |layers: &[Information]| {
            let sum = |k: usize| layers.iter().map(|layer| layer[k]).sum::<f64>();
            (!layers.is_empty()).then(|| std::array::from_fn(|k| sum(k) / layers.len() as f64))
        };
        match self.codewords.layers(layers.len())[0] {
            split if self.is_shared && split < layers.len() => [mean(layers); 2],
            split => [mean(&layers[..split]), mean(&layers[split..])],
        }
    }

    /// Is [`cqi`](Self::cqi) for a report in each lane, whose codewords have these `counts` of
    /// layers, unless the CQI is shared. The rates beyond a report's rank must be 0.
    #[inline(always)]
    pub(crate) fn cqi_in_lanes<V: Vector<Real = f64>>(
        &self,
        simd: V::Simd,
        rates: &[V],
        counts: [V; 2],
    ) -> [V; 2] {
        let zero = V::constant(simd, 0.0);
        let one = V::constant(simd, 1.0);
        let mut sums = [zero; 2];
        let mut layer = zero;
        for &rate in rates {
            let is_first = layer.below(counts[0]);
            sums[0] += is_first.select(rate, zero);
            sums[1] += is_first.select(zero, rate);
            layer += one;
        }
        let mut cqi = [zero; 2];
        for k in 0..2 {
            let mean = sums[k] / counts[k];
            for &least in &self.thresholds.0 {
                cqi[k] += mean.at_least(V::splat(simd, least)).ones();
            }
            cqi[k] = counts[k].at_least(one).select(cqi[k], -one);
        }
        cqi
    }

    /// Returns the CQI of each codeword, or -1, from each layer's rate in nats. A codeword's
    /// effective SINR is the one that gives the mean of its layers' rates.
    #[inline(always)]
    pub(crate) fn cqi(&self, rates: &[f64]) -> [i64; 2] {
        let table = &self.thresholds;
        // The arms for one layer and for two only save time.
        match (rates, self.codewords.layers(rates.len())[0]) {
            (&[only], _) => [table.of_codeword(&[only]), -1],
            (_, split) if self.is_shared && split < rates.len() => [table.of_codeword(rates); 2],
            (&[first, second], 1) => [table.of_codeword(&[first]), table.of_codeword(&[second])],
            (_, split) => [table.of_codeword(&rates[..split]), table.of_codeword(&rates[split..])],
        }
    }
}
