//! From eigenvectors to reports: the spatial vectors first, and then each layer's coefficients.

use super::coded::{Coded, LEAST_GAIN, Target};
use super::enhanced::EnhancedCoder;
use super::regular::RegularCoder;
use super::spatial::{Spatial, usable_rotations};
use crate::array::{Matrices, Prefetch};
use crate::codebook::type2::{Kind, MAX_LAYERS, Report, Type2};
use crate::error::{Result, ensure, listed};
use crate::simd::{MAX_LANES, Vector, kernel};

/// The refined encoder tries this many of the best values of `i11`.
const ROTATIONS: usize = 4;

/// How hard an encoder tries. Both send legal reports, and the base station cannot tell which.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// One pass, as in most published evaluations.
    Conventional,
    /// Several passes. No layer's SGCS is lower than the conventional encoder's.
    Refined,
}

impl Method {
    /// Roughly the multiplications for one layer of one report.
    pub(super) fn operations(self, n3: usize) -> usize {
        n3 * (2000 + 60 * n3) * if self == Self::Refined { 150 } else { 1 }
    }
}

/// Refuses what no report can be made for.
pub fn check(codebook: &Type2, n3: usize, rank: usize) -> Result<()> {
    let ranks = codebook.ranks_at(n3);
    ensure!(
        ranks.contains(&rank) || codebook.ranks().contains(&rank),
        "rank is {rank}; the codebook allows {}",
        listed(codebook.ranks())
    );
    ensure!(
        ranks.contains(&rank),
        "rank is {rank}; with {n3} subbands this combination has coefficients for only 2 layers"
    );
    ensure!(
        usable_rotations(codebook).next().is_some(),
        "the subset restriction caps every beam; the strongest coefficient needs one without a cap"
    );
    Ok(())
}

enum Coder<V: Vector> {
    Regular(Box<RegularCoder<V>>),
    Enhanced(Box<EnhancedCoder<V>>),
}

/// Encodes one report in each lane.
pub struct Encoder<'a, V: Vector> {
    simd: V::Simd,
    codebook: &'a Type2,
    n3: usize,
    spatial: Spatial<'a, V>,
    coder: Coder<V>,
    coded: Vec<Coded<V>>,
    /// The eigenvectors that will be read next, where the caller knows them.
    pub next: Prefetch,
    /// The summed SGCS of each lane's conventional layers.
    floors: [[f32; MAX_LAYERS]; MAX_LANES],
}

impl<'a, V: Vector<Real = f32>> Encoder<'a, V> {
    /// For eigenvectors of `n3` subbands and so many `layers`.
    pub fn new(simd: V::Simd, codebook: &'a Type2, n3: usize, layers: usize) -> Self {
        kernel!(simd, {
            let rows = codebook.rows();
            let mut coded = Vec::new();
            for _ in 0..layers {
                coded.push(Coded::new(simd, slots(codebook, n3, 1) * rows));
            }
            let coder = match codebook.kind() {
                Kind::Regular(each) => Coder::Regular(Box::new(RegularCoder::new(simd, each, n3))),
                Kind::Enhanced(each) => {
                    Coder::Enhanced(Box::new(EnhancedCoder::new(simd, each, [n3, rows, layers])))
                }
            };
            let spatial = Spatial::new(simd, codebook, n3, layers);
            Self {
                simd,
                codebook,
                n3,
                spatial,
                coder,
                coded,
                next: Prefetch::default(),
                floors: Default::default(),
            }
        })
    }

    /// Reads the eigenvectors of `count` reports from `first` on, `n3` matrices for each.
    pub fn load(&mut self, source: &Matrices, first: usize, count: usize) -> Result<()> {
        self.spatial.load(source, first, count)
    }

    /// The conventional reports of the first `rank` layers, one for each lane in use.
    pub fn encode(&mut self, rank: usize, reports: &mut [Report]) {
        self.spatial.measure(rank, &mut self.next);
        self.code_next_rotation(rank);
        for (lane, report) in reports.iter_mut().enumerate() {
            self.unpack(lane, rank, report);
        }
    }

    /// Improves the `reports` that [`encode`](Self::encode) has just made.
    pub fn refine(&mut self, rank: usize, reports: &mut [Report]) {
        let mut totals = [0.0; MAX_LANES];
        for attempt in 0..usable_rotations(self.codebook).count().min(ROTATIONS) {
            if attempt > 0 {
                self.code_next_rotation(rank);
            }
            let caps = &self.spatial.caps[..self.codebook.rows()];
            let len = self.n3 * self.codebook.rows();
            for (l, coded) in self.coded[..rank].iter_mut().enumerate() {
                let target = Target { x: &self.spatial.x[l * len..][..len], caps };
                if let Coder::Enhanced(coder) = &mut self.coder {
                    coded.score = coder.score(l, target);
                }
                for (floors, &score) in self.floors.iter_mut().zip(coded.score.lanes()) {
                    floors[l] = if attempt == 0 { score } else { floors[l] };
                }
                match &mut self.coder {
                    Coder::Regular(coder) => coder.refine(target, coded),
                    Coder::Enhanced(coder) => coder.refine(l, target, coded),
                }
            }
            for (lane, report) in reports.iter_mut().enumerate() {
                let scores = self.coded[..rank].iter().map(|coded| coded.score.lanes()[lane]);
                let total = scores.clone().sum::<f32>();
                let margin = LEAST_GAIN as f32;
                let is_no_worse =
                    scores.zip(self.floors[lane]).all(|(new, old)| new >= old + margin);
                if attempt == 0 || (is_no_worse && total >= totals[lane] + margin) {
                    totals[lane] = total;
                    self.unpack(lane, rank, report);
                }
            }
        }
    }

    /// Codes the layers conventionally, on the best spatial vectors that are not yet tried.
    fn code_next_rotation(&mut self, rank: usize) {
        self.spatial.choose_next(rank, &mut self.next);
        let x = &self.spatial.x;
        let caps = &self.spatial.caps[..self.codebook.rows()];
        let coded = &mut self.coded[..rank];
        match &mut self.coder {
            Coder::Regular(coder) => {
                for (x, coded) in x.chunks_exact(self.n3 * caps.len()).zip(coded) {
                    coder.code(Target { x, caps }, coded);
                }
            }
            Coder::Enhanced(coder) => coder.code(x, caps, coded),
        }
    }

    fn unpack(&self, lane: usize, rank: usize, report: &mut Report) {
        (report.rank, (report.i11, report.i12)) = (rank, self.spatial.indices[lane]);
        if let Coder::Enhanced(coder) = &self.coder {
            report.i15 = coder.i15(lane);
        }
        let table = [slots(self.codebook, self.n3, rank), self.codebook.rows()];
        kernel!(self.simd, {
            for (coded, layer) in self.coded[..rank].iter().zip(&mut report.layers) {
                coded.unpack(lane, table, layer);
            }
        })
    }
}

/// The subbands or taps that a layer has coefficients for.
fn slots(codebook: &Type2, n3: usize, rank: usize) -> usize {
    match codebook.kind() {
        Kind::Regular(_) => n3,
        Kind::Enhanced(enhanced) => enhanced.sizes(n3, rank).taps,
    }
}
