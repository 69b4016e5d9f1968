//! Σ ln(1 + SINR) of each layer over runs of samples, with one sample in each lane. On a coded
//! link, its mutual information is summed too.
//!
//! Short runs share a vector. Each sum is still taken in an order that depends on its own runs
//! alone, so a report's result does not depend on the rest of the batch.

use std::ops::Range;

use pulp::Simd;

use super::channel::{Channels, Reader};
use super::metric::Metric;
use super::precoder::Precoder;
use super::receiver::{Receiver, Shape};
use crate::error::Result;
use crate::parallel::{Interrupt, Pace};
use crate::phy::{Abstraction, MODULATIONS};
use crate::simd::{MAX_LANES, Vector, kernel};

/// What the columns of a precoder carry.
#[derive(Clone, Copy)]
pub enum Layers {
    /// A layer each, for at most so many columns.
    Separate(usize),
    /// One layer, in Alamouti's code over two columns. Its SINR is ‖HW‖².
    Alamouti,
}

/// Where a run's rates are added.
#[derive(Clone, Copy, Default)]
pub struct Target {
    /// The position of the first layer's sum.
    pub at: usize,
    /// That of the first layer's information, on a coded link.
    pub information_at: usize,
    /// The share of the time for which its precoder is sent.
    pub weight: f64,
}

/// The sums so far, and the samples that wait for a full vector.
pub struct RateSums<'a, S: Simd> {
    simd: S,
    reader: Reader<'a>,
    receiver: Receiver<S>,
    layers: Layers,
    phy: Option<&'a Abstraction>,
    pace: Pace<'a>,
    sums: Vec<f64>,
    /// For each lane: its sample, its target, and the precoder that the receiver holds there.
    samples: [usize; MAX_LANES],
    targets: [Target; MAX_LANES],
    precoders: [Precoder<'a>; MAX_LANES],
    /// The number of lanes that wait.
    used: usize,
}

impl<'a, S: Simd> RateSums<'a, S> {
    /// Starts `len` sums at 0.
    pub fn new(
        simd: S,
        channels: &'a Channels<'a>,
        (metric, layers, phy): (Metric, Layers, Option<&'a Abstraction>),
        len: usize,
        interrupt: &'a Interrupt<'a>,
    ) -> Self {
        let columns = match layers {
            Layers::Separate(count) => count,
            Layers::Alamouti => 2,
        };
        let shape = Shape { rx: channels.rx(), ports: channels.ports(), layers: columns };
        Self {
            simd,
            reader: channels.reader(interrupt),
            receiver: Receiver::new(simd, metric, shape),
            layers,
            phy,
            pace: Pace::new(interrupt),
            sums: vec![0.0; len],
            samples: [0; MAX_LANES],
            targets: [Target::default(); MAX_LANES],
            precoders: [Precoder::NONE; MAX_LANES],
            used: 0,
        }
    }

    /// Adds the rates of `precoder` on `samples`, which are numbered through the whole batch.
    #[inline]
    pub fn add(
        &mut self,
        samples: Range<usize>,
        precoder: Precoder<'a>,
        target: Target,
    ) -> Result<()> {
        let lanes = Receiver::<S>::LANES;
        if samples.len() < lanes {
            for sample in samples {
                self.set_precoder(self.used, precoder);
                (self.samples[self.used], self.targets[self.used]) = (sample, target);
                self.used += 1;
                if self.used == lanes {
                    self.flush()?;
                }
            }
            return Ok(());
        }
        self.flush()?;
        (0..lanes).for_each(|lane| self.set_precoder(lane, precoder));
        kernel!(self.simd, {
            for start in samples.clone().step_by(lanes) {
                self.samples = std::array::from_fn(|lane| start + lane);
                self.add_lanes(lanes.min(samples.end - start), Some(target))?;
            }
            Ok(())
        })
    }

    /// The sums, once every run has been added.
    pub fn finish(mut self) -> Result<Vec<f64>> {
        self.flush()?;
        Ok(self.sums)
    }

    #[inline]
    fn set_precoder(&mut self, lane: usize, precoder: Precoder<'a>) {
        let held = std::mem::replace(&mut self.precoders[lane], precoder);
        if !std::ptr::eq(held.weights, precoder.weights) || held.rank != precoder.rank {
            // Short subbands change the precoder often, so the commonest size is unrolled.
            match self.receiver.shape {
                shape @ Shape { ports: 4, layers: 2, .. } => self.receiver.set_precoder(
                    Shape { ports: 4, layers: 2, ..shape },
                    lane,
                    precoder,
                ),
                shape => self.receiver.set_precoder(shape, lane, precoder),
            }
        }
    }

    /// Rates the lanes that wait.
    fn flush(&mut self) -> Result<()> {
        match std::mem::take(&mut self.used) {
            0 => Ok(()),
            used => kernel!(self.simd, self.add_lanes(used, None)),
        }
    }

    /// Rates the first `used` lanes, and adds them to one `common` target or else each to its own.
    #[inline(always)]
    fn add_lanes(&mut self, used: usize, common: Option<Target>) -> Result<()> {
        let simd = self.simd;
        self.pace.spend(self.receiver.shape.operations())?;
        self.reader.load(simd, &self.samples[..used], &mut self.receiver.h)?;
        self.receiver.evaluate(used)?;
        let sinr = match self.layers {
            Layers::Separate(_) => &self.receiver.sinr[..],
            Layers::Alamouti => std::slice::from_ref(&self.receiver.power),
        };
        for (layer, sinr) in sinr.iter().enumerate() {
            let rates = sinr.ln_1p(simd);
            let rates = &rates.lanes()[..used];
            let mut add = |to: Target, rate: f64| self.sums[to.at + layer] += to.weight * rate;
            match common {
                Some(target) => add(target, rates.iter().sum()),
                None => self.targets.iter().zip(rates).for_each(|(&to, &rate)| add(to, rate)),
            }
            if let Some(phy) = self.phy {
                let sinr = &sinr.lanes()[..used];
                match common {
                    Some(target) => add_information(phy, sinr, target, layer, &mut self.sums),
                    None => {
                        for (&to, sinr) in self.targets.iter().zip(sinr.chunks(1)) {
                            add_information(phy, sinr, to, layer, &mut self.sums);
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn add_information(phy: &Abstraction, sinr: &[f64], to: Target, layer: usize, sums: &mut [f64]) {
    let mut total = [0.0; MODULATIONS];
    for &value in sinr {
        let information = phy.information(value);
        total = std::array::from_fn(|k| total[k] + information[k]);
    }
    let sums = &mut sums[to.information_at + layer * MODULATIONS..][..MODULATIONS];
    for (sum, total) in sums.iter_mut().zip(total) {
        *sum += to.weight * total;
    }
}
