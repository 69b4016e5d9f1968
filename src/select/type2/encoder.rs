//! From eigenvectors to reports: the spatial vectors first, and then each layer's coefficients.

use super::coded::{Coded, Target};
use super::enhanced::EnhancedCoder;
use super::regular::RegularCoder;
use super::spatial::{Spatial, usable_rotations};
use super::ties::LEAST_GAIN;
use super::within_beams::{Eigenvalues, orthogonalise};
use crate::array::Matrices;
use crate::codebook::type2::{FrequencyBasis, MAX_LAYERS, Report, Type2};
use crate::error::{Result, ensure, invalid, listed};
use crate::parallel::Pace;
use crate::simd::{MAX_LANES, Vector, kernel};

/// The refined encoder tries this many of the best values of `i11`.
const ROTATIONS: usize = 4;

/// What an encoder seeks, and how hard. All send legal reports, and the base station cannot tell which.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// One pass, as in most published evaluations.
    Conventional,
    /// Several passes. No layer's SGCS is lower than the conventional encoder's.
    Refined,
    /// A second pass, on orthogonal directions within the beams. It seeks rate and not SGCS, so
    /// without a channel it is the conventional encoder.
    Rate,
}

impl Method {
    /// Returns the method that the Python package calls `name`.
    pub fn named(name: &str) -> Result<Self> {
        match name {
            "conventional" => Ok(Self::Conventional),
            "refined" => Ok(Self::Refined),
            "rate" => Ok(Self::Rate),
            _ => Err(invalid!("encoder is '{name}'; it must be conventional, refined or rate")),
        }
    }

    /// Estimates the multiplications for one layer of one report, which size a thread's tasks.
    pub(super) fn operations(self, codebook: &Type2, n3: usize) -> usize {
        // A subband's beams and precoder, and its share of the DFT.
        let per_subband = 64 * codebook.basis().ports() + 8 * codebook.rows() * n3;
        let one_pass = precoder_count(codebook, n3) * per_subband;
        let passes = match self {
            Self::Conventional => 1,
            Self::Rate => 2,
            Self::Refined => 150,
        };
        passes * one_pass
    }
}

/// Returns the number of precoders in a report: `n3` for each interval.
pub fn precoder_count(codebook: &Type2, n3: usize) -> usize {
    codebook.intervals().unwrap_or(1) * n3
}

/// Refuses what no report can be made for.
pub fn check(codebook: &Type2, n3: usize, rank: usize) -> Result<()> {
    ensure!(
        codebook.ranks().contains(&rank),
        "rank is {rank}; the codebook allows {}",
        listed(codebook.ranks())
    );
    ensure!(
        codebook.ranks_at(n3).contains(&rank),
        "rank is {rank}; with {n3} subbands this combination has coefficients for only {} layers",
        2 * codebook.sizes(n3, rank).k0
    );
    ensure!(
        usable_rotations(codebook).next().is_some(),
        "the subset restriction caps every beam; the strongest coefficient needs one without a cap"
    );
    Ok(())
}

/// The coder of the coefficients, which depends on the codebook's basis in frequency.
enum Coder<V: Vector> {
    Regular(Box<RegularCoder<V>>),
    Enhanced(Box<EnhancedCoder<V>>),
}

/// Each layer's SGCS, summed over the subbands, in one lane.
type LayerScores = [f32; MAX_LAYERS];

/// Encodes one report in each lane.
pub struct Encoder<'a, V: Vector> {
    simd: V::Simd,
    codebook: &'a Type2,
    n3: usize,
    /// The number of coefficients of one layer, in all its subbands and intervals.
    target_len: usize,
    spatial: Spatial<'a, V>,
    coder: Coder<V>,
    /// Each layer, on the spatial vectors that were chosen last.
    coded: Vec<Coded<V>>,
}

impl<'a, V: Vector<Real = f32>> Encoder<'a, V> {
    /// Prepares for eigenvectors of `n3` subbands in each interval, and so many `layers`.
    pub fn new(simd: V::Simd, codebook: &'a Type2, n3: usize, layers: usize) -> Self {
        kernel!(simd, {
            let mut coded = Vec::new();
            for _ in 0..layers {
                coded.push(Coded::new(simd, codebook.sizes(n3, 1).slots(), codebook.rows()));
            }
            let coder = match codebook.frequency() {
                FrequencyBasis::Subbands(regular) => {
                    Coder::Regular(Box::new(RegularCoder::new(simd, regular, n3)))
                }
                FrequencyBasis::Taps(_) => Coder::Enhanced(Box::new(EnhancedCoder::new(
                    simd,
                    codebook.sizes(n3, 1),
                    layers,
                ))),
            };
            let spatial = Spatial::new(simd, codebook, precoder_count(codebook, n3), layers);
            let target_len = precoder_count(codebook, n3) * codebook.rows();
            Self { simd, codebook, n3, target_len, spatial, coder, coded }
        })
    }

    /// Reads the eigenvectors of `count` reports from `first` on, a matrix for each precoder.
    pub fn load(&mut self, source: &Matrices, first: usize, count: usize) -> Result<()> {
        self.spatial.load(source, first, count)
    }

    /// Makes the conventional reports of the first `rank` layers, one for each lane in use.
    pub fn encode(&mut self, rank: usize, reports: &mut [Report]) {
        self.spatial.measure(rank);
        self.spatial.choose_next(rank);
        self.code_and_unpack(rank, reports);
    }

    /// Makes the reports that seek rate, on the spatial vectors that [`encode`](Self::encode) has
    /// just chosen.
    pub fn encode_for_rate(
        &mut self,
        rank: usize,
        eigenvalues: Eigenvalues,
        pace: &mut Pace,
        reports: &mut [Report],
    ) -> Result<()> {
        let caps = &self.spatial.caps[..];
        let x = &mut self.spatial.x[..rank * self.target_len];
        orthogonalise(self.simd, x, caps, rank, eigenvalues, pace)?;
        self.code_and_unpack(rank, reports);
        Ok(())
    }

    /// Codes the present targets conventionally, and copies each lane in use to its report.
    fn code_and_unpack(&mut self, rank: usize, reports: &mut [Report]) {
        self.code(rank);
        for (lane, report) in reports.iter_mut().enumerate() {
            self.unpack(lane, rank, report);
        }
    }

    /// Improves on the reports that [`encode`](Self::encode) has just made, and fills `reports`.
    ///
    /// Another rotation of the beams replaces a report only if its layers together beat the best so
    /// far, and each of them beats its conventional one.
    pub fn refine(&mut self, rank: usize, reports: &mut [Report]) {
        let least_gain = LEAST_GAIN as f32;
        let conventional = self.refine_layers(rank);
        let mut best_totals = [0.0_f32; MAX_LANES];
        for (lane, report) in reports.iter_mut().enumerate() {
            best_totals[lane] = self.scores(lane, rank).sum();
            self.unpack(lane, rank, report);
        }
        for _ in 1..usable_rotations(self.codebook).count().min(ROTATIONS) {
            self.spatial.choose_next(rank);
            self.code(rank);
            self.refine_layers(rank);
            for (lane, report) in reports.iter_mut().enumerate() {
                let total: f32 = self.scores(lane, rank).sum();
                let mut layers = self.scores(lane, rank).zip(conventional[lane]);
                let every_layer_gains = layers.all(|(new, old)| new >= old + least_gain);
                if every_layer_gains && total >= best_totals[lane] + least_gain {
                    best_totals[lane] = total;
                    self.unpack(lane, rank, report);
                }
            }
        }
    }

    /// Improves each layer on the present spatial vectors. Returns each lane's scores from before.
    fn refine_layers(&mut self, rank: usize) -> [LayerScores; MAX_LANES] {
        let caps = &self.spatial.caps[..];
        let targets = self.spatial.x.chunks_exact(self.target_len);
        let mut scores_before = [LayerScores::default(); MAX_LANES];
        for (l, (coded, x)) in self.coded[..rank].iter_mut().zip(targets).enumerate() {
            let target = Target { x, caps };
            if let Coder::Enhanced(coder) = &mut self.coder {
                coded.score = coder.score(l, target);
            }
            for (scores, &score) in scores_before.iter_mut().zip(coded.score.lanes()) {
                scores[l] = score;
            }
            match &mut self.coder {
                Coder::Regular(coder) => coder.refine(target, coded),
                Coder::Enhanced(coder) => coder.refine(l, target, coded),
            }
        }
        scores_before
    }

    /// Returns the present score of each layer of one lane.
    fn scores(&self, lane: usize, rank: usize) -> impl Iterator<Item = f32> {
        self.coded[..rank].iter().map(move |coded| coded.score.lanes()[lane])
    }

    /// Codes the layers conventionally, on the spatial vectors that were chosen last.
    fn code(&mut self, rank: usize) {
        let x = &self.spatial.x;
        let caps = &self.spatial.caps[..];
        let coded = &mut self.coded[..rank];
        match &mut self.coder {
            Coder::Regular(coder) => {
                for (x, coded) in x.chunks_exact(self.target_len).zip(coded) {
                    coder.code(Target { x, caps }, coded);
                }
            }
            Coder::Enhanced(coder) => {
                coder.code(self.codebook.sizes(self.n3, rank), x, caps, coded)
            }
        }
    }

    /// Copies one lane to `report`.
    fn unpack(&self, lane: usize, rank: usize, report: &mut Report) {
        report.rank = rank;
        report.i11 = self.spatial.indices[lane].i11;
        report.i12 = self.spatial.indices[lane].i12;
        if let Coder::Enhanced(coder) = &self.coder {
            report.i15 = coder.i15(lane);
        }
        let slots = self.codebook.sizes(self.n3, rank).slots();
        kernel!(self.simd, {
            for (coded, layer) in self.coded[..rank].iter().zip(&mut report.layers) {
                coded.unpack(lane, slots, self.codebook.rows(), layer);
            }
        })
    }
}
