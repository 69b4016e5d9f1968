//! Scores every candidate on one vector of channels.

use super::forms::coordinates;
use super::gain::Gain;
use super::limits::{ChannelPower, Limits};
use super::scorer::{LowRanks, Scorer};
use super::slots::ProgramMemory;
use super::steered::SteeredForms;
use crate::link::Metric;
use crate::simd::{Buffer, Cx, Vector, buffer, kernel};

/// [`Kernel::gains`] is padded with zeros to a multiple of this, for the scan of a flat search.
pub const SCAN_WIDTH: usize = 8;

/// One thread's working memory for a [`Scorer`].
pub struct Kernel<'p, V: Vector> {
    /// The instruction set.
    pub simd: V::Simd,
    scorer: &'p Scorer<V::Real>,
    /// The bounds on its gains and their errors.
    pub limits: Limits<'p, V>,
    /// The whitened channels, column after column.
    pub h: Buffer<Cx<V>>,
    /// The gain of each candidate, in the scorer's order.
    pub gains: Buffer<V>,
    program_memory: ProgramMemory<V>,
    /// The working memory of linear or steered forms.
    scratch: Buffer<V>,
}

impl<'p, V: Vector> Kernel<'p, V> {
    /// Reserves the memory.
    pub fn new(simd: V::Simd, scorer: &'p Scorer<V::Real>) -> Self {
        kernel!(simd, {
            let zero = V::constant(simd, 0.0);
            let size = &scorer.size;
            Self {
                simd,
                scorer,
                limits: Limits::new(simd, size, scorer.longest_sum()),
                h: buffer(Cx::real(simd, 0.0), size.rx * size.ports),
                gains: buffer(zero, size.candidates.next_multiple_of(SCAN_WIDTH)),
                program_memory: ProgramMemory::new(simd, &scorer.program, size.max_rank()),
                scratch: buffer(zero, scorer.scratch_len()),
            }
        })
    }

    /// Returns the square of a bound on the power ‖Hw‖² of any rank-1 precoder. That power is at
    /// most λmax(HHᴴ), which is at most the Frobenius norm of HHᴴ.
    #[inline(always)]
    pub fn squared_beam_bound(&self) -> V {
        let rx = self.scorer.size.rx;
        let mut sum = V::constant(self.simd, 0.0);
        for i in 0..rx {
            for j in 0..=i {
                let mut entry = Cx::real(self.simd, 0.0);
                for column in (0..self.h.len()).step_by(rx) {
                    entry = self.h[column + i].conj_mul_add(self.h[column + j], entry);
                }
                let copies = V::constant(self.simd, if i == j { 1.0 } else { 2.0 });
                sum = entry.power().mul_add(copies, sum);
            }
        }
        sum
    }

    /// Tells whether there are higher ranks, and rank 1 can be scored without them, right after
    /// [`prepare`](Self::prepare).
    pub fn has_separate_rank_one(&self) -> bool {
        self.scorer.size.multilayer > 0 && !matches!(self.scorer.low_ranks, LowRanks::InProgram)
    }

    /// Computes from [`h`](Self::h) what the forms of ranks 1 and 2 share.
    #[inline(never)]
    pub fn prepare(&mut self) {
        let Self { simd, scorer, ref h, ref mut scratch, .. } = *self;
        kernel!(
            simd,
            match scorer.low_ranks {
                LowRanks::Forms(_) => coordinates(simd, h, scorer.size.rx, scratch),
                LowRanks::Steered(_) => SteeredForms::<V::Real>::prepare(simd, h, scratch),
                LowRanks::InProgram => {}
            }
        );
    }

    /// Fills the [`gains`](Self::gains) of the candidates above rank 1, from [`h`](Self::h).
    #[inline(never)]
    pub fn score_multilayer(&mut self, channel: ChannelPower<V>) {
        self.prepare();
        let scorer = self.scorer;
        let is_mmse = scorer.size.metric == Metric::Mmse;
        kernel!(self.simd, {
            let gain = Gain::new(self.simd, scorer.size.metric, channel.rounding);
            let scratch = &mut self.scratch[..];
            let gains = &mut self.gains[scorer.program.order.multilayer.len()..];
            match &scorer.low_ranks {
                LowRanks::Forms(forms) => forms.score_rank_two(gain, scratch, gains),
                // A constant metric takes the choice of formula out of the loop.
                LowRanks::Steered(steered) if is_mmse => {
                    let gain = Gain { metric: Metric::Mmse, ..gain };
                    steered.score_rank_two::<V, false>(gain, scratch, gains)
                }
                LowRanks::Steered(steered) => {
                    steered.score_rank_two::<V, false>(gain, scratch, gains)
                }
                LowRanks::InProgram => {}
            }
        });
        match scorer.size.rx {
            _ if scorer.program.sections().is_empty() => {}
            2 if is_mmse => self.run_program::<2, true>(channel),
            4 if is_mmse => self.run_program::<4, true>(channel),
            2 => self.run_program::<2, false>(channel),
            4 => self.run_program::<4, false>(channel),
            _ => self.run_program::<0, false>(channel),
        }
    }

    /// Fills the rest of the [`gains`](Self::gains), after
    /// [`score_multilayer`](Self::score_multilayer).
    #[inline(never)]
    pub fn score_rank_one(&mut self, channel: ChannelPower<V>) {
        let scorer = self.scorer;
        kernel!(self.simd, {
            let gain = Gain::new(self.simd, scorer.size.metric, channel.rounding);
            let scratch = &mut self.scratch[..];
            let gains = &mut self.gains[scorer.size.multilayer..];
            match &scorer.low_ranks {
                LowRanks::Forms(forms) => forms.score_rank_one(gain, scratch, gains),
                LowRanks::Steered(steered) => {
                    steered.score_rank_one::<V, false>(gain, scratch, gains)
                }
                LowRanks::InProgram => {
                    self.program_memory.run_rank_one(&scorer.program, gain, gains)
                }
            }
        });
    }

    /// Scores all candidates, and multiplies `products` by their gains.
    #[inline(never)]
    pub fn multiply(&mut self, channel: ChannelPower<V>, products: &mut [V]) {
        let scorer = self.scorer;
        // Steered forms are so quick that storing their gains first would show.
        if let LowRanks::Steered(steered) = &scorer.low_ranks
            && scorer.size.metric == Metric::Mmse
            && scorer.program.sections().is_empty()
        {
            self.prepare();
            return kernel!(self.simd, {
                let gain = Gain::new(self.simd, Metric::Mmse, channel.rounding);
                let (rank_two, rank_one) = products.split_at_mut(scorer.size.multilayer);
                steered.score_rank_two::<V, true>(gain, &mut self.scratch, rank_two);
                steered.score_rank_one::<V, true>(gain, &mut self.scratch, rank_one);
            });
        }
        self.score_multilayer(channel);
        self.score_rank_one(channel);
        kernel!(self.simd, {
            for (product, &gain) in products.iter_mut().zip(self.gains.iter()) {
                *product = *product * gain;
            }
        });
    }

    /// Runs the program of shared sums. `RX` is the number of receive antennas, which unrolls its
    /// loops, or 0 for any number. `MMSE` takes the choice of formula out of them.
    fn run_program<const RX: usize, const MMSE: bool>(&mut self, channel: ChannelPower<V>) {
        let Scorer { size, program, .. } = self.scorer;
        kernel!(self.simd, {
            let metric = if MMSE { Metric::Mmse } else { size.metric };
            let rx = if RX == 0 { size.rx } else { RX };
            let gain = Gain::new(self.simd, metric, channel.rounding);
            self.program_memory.run::<RX>(program, gain, &self.h, rx, &mut self.gains);
        });
    }
}
