//! Many reports of one matrix each, with one in each lane. The search for the best stays in vectors.
//!
//! The gains are **scanned** in chunks of [`SCAN_WIDTH`], for the maximum of each chunk and the
//! maximum at each offset within the chunks. If just one chunk and one offset come near the best
//! gain, then so does just one candidate, and they say which.
//!
//! A rank-1 gain is at most 1 + ‖HHᴴ‖, which at a fair SNR rules it out for most channels. The rest
//! are **deferred** to a second pass, so that they do not make whole vectors score it.

use std::ops::Range;

use super::lead::Lead;
use super::state::FlatSearch;
use crate::error::Result;
use crate::link::Metric;
use crate::select::grid::decisions::Winner;
use crate::select::grid::score::{ChannelPower, Kernel, MAX_ROUNDING, SCAN_WIDTH, Scorer};
use crate::simd::{Buffer, MAX_LANES, Real, Vector, buffer, kernel};

/// With no more vectors of reports than this, the deferred ones would seldom fill a vector.
const FEW_VECTORS: usize = 4;
/// Rank 1 is skipped if its bound is below the best gain by this share, and by twice the error. It
/// covers the tie, a precoder's norm of up to 1 + 1e-5, and the bound's own rounding of about
/// (ports·√rx + rx²)·ε. For 128 ports and 8 receive antennas they add up to 7e-5.
const RANK_ONE_MARGIN: f64 = 1e-3;

impl FlatSearch<'_> {
    /// Decides each report whose best candidate leads by more than the kernel's error and a tie.
    pub(super) fn search_batch<V: Vector>(
        &mut self,
        simd: V::Simd,
        scorer: &Scorer<V::Real>,
        reports: &[usize],
    ) -> Result<()> {
        let kernel = Kernel::<V>::new(simd, scorer);
        // A tie across the two passes could not be settled. Single precision never settles one.
        let may_defer = kernel.has_separate_rank_one()
            && !V::Real::IS_DOUBLE
            && reports.len() > FEW_VECTORS * V::LANES;
        let mut batch = Batch {
            search: self,
            chunk_maxima: buffer(V::constant(simd, 0.0), kernel.gains.len() / SCAN_WIDTH),
            kernel,
            max_deferred_lanes: if may_defer { V::LANES / 2 } else { 0 },
            deferred: Vec::new(),
        };
        kernel!(simd, {
            for vector in reports.chunks(V::LANES) {
                batch.first_pass(vector)?;
            }
            for vector in std::mem::take(&mut batch.deferred).chunks(V::LANES) {
                batch.second_pass(vector)?;
            }
            Ok(())
        })
    }
}

/// The working memory of the search of a batch.
struct Batch<'s, 'a, 'p, V: Vector> {
    search: &'s mut FlatSearch<'a>,
    kernel: Kernel<'p, V>,
    /// The largest gain in each chunk that has been scanned.
    chunk_maxima: Buffer<V>,
    /// If more lanes than this need rank 1, the whole vector scores it at once.
    max_deferred_lanes: usize,
    deferred: Vec<Deferred<V::Real>>,
}

/// A report whose rank 1 is still to be scored.
struct Deferred<T> {
    report: usize,
    /// The best gain of the higher ranks.
    best: T,
    /// The winner among the higher ranks, unless they were too close to call.
    winner: Option<Winner>,
}

/// The outcome of a scan, in each lane.
struct Best<V> {
    lead: Lead<V>,
    /// It is 1 if the best gain is alone, more if others are near it, and 0 if it is not trusted.
    near_count: V,
    /// The position of the best gain, if it is alone.
    position: V,
    /// The gains that were scanned end here.
    scanned_end: usize,
}

impl<V: Vector> Batch<'_, '_, '_, V> {
    /// Decides or defers at most a vector of `reports`.
    #[inline(always)]
    fn first_pass(&mut self, reports: &[usize]) -> Result<()> {
        let simd = self.kernel.simd;
        let multilayer = self.search.plan.multilayer;
        let zero = V::constant(simd, 0.0);
        let channel = self.load(reports)?;
        let roundings = &channel.rounding.lanes()[..reports.len()];
        if !roundings.iter().any(|rounding| rounding.widened() < MAX_ROUNDING) {
            self.search.unresolved.extend(reports);
            return Ok(());
        }

        self.kernel.score_multilayer(channel);
        // The last chunk is shared with rank 1, whose gains are still an earlier vector's.
        let mut chunks = 0..multilayer.div_ceil(SCAN_WIDTH);
        self.kernel.gains[multilayer..chunks.end * SCAN_WIDTH].fill(zero);
        let mut offset_maxima = [zero; SCAN_WIDTH];
        self.scan(chunks.clone(), &mut offset_maxima);

        let mut needs_rank_one = self.rank_one_may_win(channel, largest(&offset_maxima));
        let needs = &needs_rank_one.lanes()[..reports.len()];
        if needs.iter().filter(|needs| needs.widened() != 0.0).count() > self.max_deferred_lanes {
            self.kernel.score_rank_one(channel);
            chunks.end = self.chunk_maxima.len();
            self.scan(multilayer / SCAN_WIDTH..chunks.end, &mut offset_maxima);
            needs_rank_one = zero;
        }

        let best = self.find_best(channel, chunks, &offset_maxima);
        for (lane, &report) in reports.iter().enumerate().take(V::LANES) {
            let winner = self.winner(&best, lane);
            if needs_rank_one.lanes()[lane].widened() == 0.0 {
                self.search.record(report, winner);
            } else {
                self.deferred.push(Deferred { report, best: best.lead.best.lanes()[lane], winner });
            }
        }
        Ok(())
    }

    /// Scores rank 1 for at most a vector of `deferred` reports. The best gain of the higher ranks
    /// competes with it, as a stand-in for them all, in the last place before rank 1.
    #[inline(always)]
    fn second_pass(&mut self, deferred: &[Deferred<V::Real>]) -> Result<()> {
        let simd = self.kernel.simd;
        let zero = V::constant(simd, 0.0);
        let of_lane = |lane: usize| &deferred[lane.min(deferred.len() - 1)];
        let reports: [usize; MAX_LANES] = std::array::from_fn(|lane| of_lane(lane).report);
        let channel = self.load(&reports[..V::LANES])?;
        self.kernel.prepare();
        self.kernel.score_rank_one(channel);

        let stand_in = self.search.plan.multilayer - 1;
        let chunks = stand_in / SCAN_WIDTH..self.chunk_maxima.len();
        self.kernel.gains[chunks.start * SCAN_WIDTH..stand_in].fill(zero);
        self.kernel.gains[stand_in] = V::from_lanes(simd, |lane| of_lane(lane).best);
        let mut offset_maxima = [zero; SCAN_WIDTH];
        self.scan(chunks.clone(), &mut offset_maxima);

        let best = self.find_best(channel, chunks, &offset_maxima);
        for (lane, earlier) in deferred.iter().enumerate() {
            let winner = if best.near_count.lanes()[lane].widened() != 1.0 {
                None
            } else if best.position.lanes()[lane].index() == stand_in {
                earlier.winner
            } else {
                self.winner(&best, lane)
            };
            self.search.record(earlier.report, winner);
        }
        Ok(())
    }

    /// Reads the channels of `reports` into the kernel, and measures their power.
    #[inline(always)]
    fn load(&mut self, reports: &[usize]) -> Result<ChannelPower<V>> {
        self.search.reader.load(self.kernel.simd, reports, &mut self.kernel.h)?;
        Ok(self.kernel.limits.channel(&self.kernel.h))
    }

    /// Finds the maximum of each of some `chunks`, and raises `offset_maxima` to their gains.
    #[inline(always)]
    fn scan(&mut self, chunks: Range<usize>, offset_maxima: &mut [V; SCAN_WIDTH]) {
        let gains = &self.kernel.gains.as_chunks().0[chunks.clone()];
        for (chunk, chunk_maximum) in gains.iter().zip(&mut self.chunk_maxima[chunks]) {
            *chunk_maximum = largest(chunk);
            for (maximum, &gain) in offset_maxima.iter_mut().zip(chunk) {
                *maximum = maximum.max(gain);
            }
        }
    }

    /// Returns 0 in the lanes where no rank-1 precoder can come near `best`, and 1 in the others.
    #[inline(always)]
    fn rank_one_may_win(&self, channel: ChannelPower<V>, best: V) -> V {
        let plan = self.search.plan;
        let simd = self.kernel.simd;
        let zero = V::constant(simd, 0.0);
        let one = V::constant(simd, 1.0);
        let rank_one_count = plan.candidates.len() - plan.multilayer;
        if rank_one_count == 0 {
            return zero;
        }
        // The bound costs rx² operations for each port, and rank 1 at least one for each candidate.
        let is_bound_cheap = plan.rx * plan.rx * plan.ports() <= rank_one_count;
        if plan.multilayer == 0 || !is_bound_cheap || plan.metric == Metric::Power {
            return one;
        }
        // Rank 1 may win if 1 + ‖Hw‖² can reach best·(1 - margin).
        let error = self.kernel.limits.error(channel);
        let margin = error + error + V::constant(simd, RANK_ONE_MARGIN);
        let power_needed = (best.neg_mul_add(margin, best) - one).max(zero);
        self.kernel.squared_beam_bound().at_least(power_needed * power_needed).ones()
    }

    /// Finds the best gain in the scanned `chunks`, and whether others are near it.
    #[inline(always)]
    fn find_best(
        &self,
        channel: ChannelPower<V>,
        chunks: Range<usize>,
        offset_maxima: &[V; SCAN_WIDTH],
    ) -> Best<V> {
        let FlatSearch { plan, ties, .. } = *self.search;
        let simd = self.kernel.simd;
        let lead = Lead::new(plan, &self.kernel.limits, ties, channel, largest(offset_maxima));
        let near_chunks = Reaching::find(simd, &self.chunk_maxima[chunks.clone()], lead.least_near);
        let near_offsets = Reaching::find(simd, offset_maxima, lead.least_near);
        let chunk = near_chunks.last + V::constant(simd, chunks.start as f64);
        Best {
            near_count: near_chunks.count * near_offsets.count * lead.is_trusted,
            position: chunk.mul_add(V::constant(simd, SCAN_WIDTH as f64), near_offsets.last),
            scanned_end: chunks.end * SCAN_WIDTH,
            lead,
        }
    }

    /// Returns the winner in one lane, unless it is too close to call.
    #[inline(always)]
    fn winner(&self, best: &Best<V>, lane: usize) -> Option<Winner> {
        let FlatSearch { plan, ties, .. } = *self.search;
        let id = match best.near_count.lanes()[lane].widened() {
            1.0 => *plan.gain_order.get(best.position.lanes()[lane].index())?,
            0.0 => return None,
            _ => {
                let scanned = &self.kernel.gains[..best.scanned_end];
                let gains = scanned.iter().map(|gains| gains.lanes()[lane]);
                let ids = plan.gain_order.iter().copied();
                best.lead.first_of_tie(plan, ties, lane, &mut gains.zip(ids))?
            }
        };
        Some(best.lead.winner(plan, ties, lane, id))
    }
}

/// Returns the largest of a chunk. Taking maxima in pairs keeps the chain of instructions short.
#[inline(always)]
fn largest<V: Vector>(&[a, b, c, d, e, f, g, h]: &[V; SCAN_WIDTH]) -> V {
    let first_half = a.max(b).max(c.max(d));
    let second_half = e.max(f).max(g.max(h));
    first_half.max(second_half)
}

/// The values of a list that reach a bound, in each lane.
struct Reaching<V> {
    /// How many there are.
    count: V,
    /// The position of the last of them.
    last: V,
}

impl<V: Vector> Reaching<V> {
    #[inline(always)]
    fn find(simd: V::Simd, values: &[V], bound: V) -> Self {
        let zero = V::constant(simd, 0.0);
        let mut reaching = Self { count: zero, last: zero };
        let mut position = zero;
        for value in values {
            let reaches = value.at_least(bound);
            reaching.count += reaches.ones();
            reaching.last = reaches.select(position, reaching.last);
            position += V::constant(simd, 1.0);
        }
        reaching
    }
}
