//! Scores every candidate on one vector of channels.

use super::candidate::Dimensions;
use super::forms::coordinates;
use super::gain::Gain;
use super::limits::{ChannelPower, Limits};
use super::scorer::{LowRanks, Scorer};
use super::slots::{GroupSums, run_program};
use super::steered::SteeredForms;
use crate::link::Metric;
use crate::simd::{Buffer, Cx, Vector, buffer, kernel, take};

/// [`Kernel::gains`] is padded with zeros to a multiple of this.
pub const SCAN_WIDTH: usize = 8;

/// One thread's working memory for a [`Scorer`].
pub struct Kernel<'p, V: Vector> {
    /// The instruction set.
    pub simd: V::Simd,
    size: &'p Dimensions,
    scorer: &'p Scorer<V::Real>,
    /// What bounds its gains and their errors.
    pub limits: Limits<'p, V>,
    /// The whitened channels, column after column.
    pub h: Buffer<Cx<V>>,
    /// Of each candidate, in the scorer's order.
    pub gains: Buffer<V>,

    slots: Buffer<V>,
    groups: Buffer<GroupSums<V>>,
    scratch: Buffer<V>,
    gram: Buffer<Cx<V>>,
}

impl<'p, V: Vector> Kernel<'p, V> {
    /// Reserves the memory.
    pub fn new(simd: V::Simd, scorer: &'p Scorer<V::Real>) -> Self {
        kernel!(simd, {
            let zero = V::constant(simd, 0.0);
            let size = &scorer.size;
            Self {
                simd,
                size,
                scorer,
                limits: Limits::new(simd, size, scorer.longest_sum()),
                h: buffer(Cx::real(simd, 0.0), size.rx * size.ports),
                gains: buffer(zero, size.candidates.next_multiple_of(SCAN_WIDTH)),
                slots: buffer(zero, scorer.program.vectors()),
                groups: buffer(([zero; 2], Cx::real(simd, 0.0)), scorer.program.group_count),
                scratch: buffer(zero, scorer.scratch_len()),
                gram: buffer(Cx::real(simd, 0.0), size.max_rank().pow(2)),
            }
        })
    }

    /// A bound on the gain at rank 1: λmax(HHᴴ) is at most the Frobenius norm of HHᴴ. It is
    /// returned without the noise's 1, and squared.
    #[inline(always)]
    pub fn squared_beam_bound(&self) -> V {
        let rx = self.size.rx;
        let mut sum = V::constant(self.simd, 0.0);
        for i in 0..rx {
            for j in 0..=i {
                let mut entry = Cx::real(self.simd, 0.0);
                for port in (0..self.h.len()).step_by(rx) {
                    entry = self.h[port + i].conj_mul_add(self.h[port + j], entry);
                }
                sum = entry
                    .power()
                    .mul_add(V::constant(self.simd, if i == j { 1.0 } else { 2.0 }), sum);
            }
        }
        sum
    }

    /// Whether there are higher ranks, but [`prepare`](Self::prepare) is all that rank 1 needs.
    pub fn has_separate_rank_one(&self) -> bool {
        self.size.multilayer > 0 && !matches!(self.scorer.low_ranks, LowRanks::InProgram)
    }

    /// Computes from [`h`](Self::h) what ranks 1 and 2 share.
    #[inline(never)]
    pub fn prepare(&mut self) {
        kernel!(
            self.simd,
            match self.scorer.low_ranks {
                LowRanks::Forms(_) => {
                    coordinates(self.simd, &self.h, self.size.rx, &mut self.scratch)
                }
                LowRanks::SteeredForms(_) => {
                    SteeredForms::<V::Real>::prepare(self.simd, &self.h, &mut self.scratch)
                }
                LowRanks::InProgram => {}
            }
        );
    }

    /// Fills the rest of [`gains`](Self::gains), after [`score_multilayer`](Self::score_multilayer).
    #[inline(never)]
    pub fn score_rank_one(&mut self, channel: ChannelPower<V>) {
        kernel!(self.simd, {
            let simd = self.simd;
            let mut gains = &mut self.gains[self.size.multilayer..];
            let gain = Gain::new(simd, self.size.metric, channel.rounding);
            match &self.scorer.low_ranks {
                LowRanks::Forms(forms) => forms.score_singles(gain, &self.scratch, gains),
                LowRanks::SteeredForms(steered) => {
                    steered.score_singles::<V, false>(gain, &mut self.scratch, gains)
                }
                LowRanks::InProgram => {}
            }
            for rank_one in &self.scorer.program.rank_one {
                let (powers, overlap) = self.groups[rank_one.group as usize];
                let weights = Cx::<V>::splat(simd, &rank_one.weights);
                let base =
                    weights.im.mul_add(powers[1], weights.re.mul_add(powers[0], gain.offset));
                let out = take(&mut gains, 2 * rank_one.double.len()).as_chunks_mut().0;
                for (out, cross) in out.iter_mut().zip(&rank_one.double) {
                    let cross_term = (Cx::splat(simd, cross) * overlap).re;
                    *out = [base + cross_term, base - cross_term];
                }
                for (out, cross) in
                    take(&mut gains, rank_one.single.len()).iter_mut().zip(&rank_one.single)
                {
                    *out = base + (Cx::splat(simd, cross) * overlap).re;
                }
            }
        });
    }

    /// Fills the [`gains`](Self::gains) of the candidates above rank 1, from [`h`](Self::h).
    #[inline(never)]
    pub fn score_multilayer(&mut self, channel: ChannelPower<V>) {
        self.prepare();
        kernel!(self.simd, {
            let gain = Gain::new(self.simd, self.size.metric, channel.rounding);
            let scratch = &mut self.scratch[..];
            let gains = &mut self.gains[self.scorer.program.order.multilayer.len()..];
            match &self.scorer.low_ranks {
                LowRanks::Forms(forms) => forms.score_pairs(gain, scratch, gains),
                LowRanks::SteeredForms(steered) if gain.metric == Metric::Mmse => steered
                    .score_pairs::<V, false>(Gain { metric: Metric::Mmse, ..gain }, scratch, gains),
                LowRanks::SteeredForms(steered) => {
                    steered.score_pairs::<V, false>(gain, scratch, gains)
                }
                LowRanks::InProgram => {}
            }
        });
        match self.size.rx {
            _ if self.scorer.program.blocks().is_empty() => {}
            2 if self.size.metric == Metric::Mmse => self.score_by_program::<2, true>(channel),
            4 if self.size.metric == Metric::Mmse => self.score_by_program::<4, true>(channel),
            2 => self.score_by_program::<2, false>(channel),
            4 => self.score_by_program::<4, false>(channel),
            _ => self.score_by_program::<0, false>(channel),
        }
    }

    /// Multiplies `products` by the gains of all candidates.
    #[inline(never)]
    pub fn multiply(&mut self, channel: ChannelPower<V>, products: &mut [V]) {
        // Steered forms are so quick that storing their gains first would take a quarter longer.
        let in_place = match &self.scorer.low_ranks {
            LowRanks::SteeredForms(steered) if self.size.metric == Metric::Mmse => Some(steered),
            _ => None,
        };
        let in_place = in_place.filter(|_| self.scorer.program.blocks().is_empty());
        if in_place.is_some() {
            self.prepare();
        } else {
            self.score_multilayer(channel);
            self.score_rank_one(channel);
        }
        kernel!(self.simd, {
            let Some(steered) = in_place else {
                for (product, &gain) in products.iter_mut().zip(self.gains.iter()) {
                    *product = *product * gain;
                }
                return;
            };
            let gain = Gain::new(self.simd, Metric::Mmse, channel.rounding);
            let (pairs, singles) = products.split_at_mut(self.size.multilayer);
            steered.score_pairs::<V, true>(gain, &mut self.scratch, pairs);
            steered.score_singles::<V, true>(gain, &mut self.scratch, singles);
        });
    }

    /// `RX` is the number of receive antennas, which unrolls the loops, or 0 for any number.
    /// `MMSE` takes the choice of metric out of them.
    fn score_by_program<const RX: usize, const MMSE: bool>(&mut self, channel: ChannelPower<V>) {
        kernel!(self.simd, {
            let metric = if MMSE { Metric::Mmse } else { self.size.metric };
            let gain = Gain::new(self.simd, metric, channel.rounding);
            let rx = if RX == 0 { self.size.rx } else { RX };
            let Self { scorer, h, slots, groups, gram, gains, .. } = self;
            run_program::<V, RX>(&scorer.program, gain, (h, rx), slots, groups, gram, gains);
        });
    }
}
