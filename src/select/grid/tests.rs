//! What Python cannot reach: AVX-512's lane count on any machine, and the kernel's error bound.

use std::cell::RefCell;

use ndarray::{Array3, aview0};
use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use pulp::Scalar;

use super::band::{Band, SubbandScores, SubbandSums};
use super::plan::Plan;
use super::score::MAX_ROUNDING;
use super::selector::Selector;
use crate::codebook::{
    Grid, GridCodebook, Solution, dft, lte_4tx, lte_4tx_rel12, lte_8tx, nr_multi_panel, nr_type1,
    nr_uplink,
};
use crate::link::{Channels, Metric, Noise, Subbands};
use crate::parallel::Interrupt;
use crate::select::request::Request;
use crate::select::search::select;
use crate::simd::{Isa, Single};

const SAMPLES: usize = 72;

#[derive(Debug)]
struct Case {
    codebook: GridCodebook,
    h: Array3<Complex64>,
    snr_db: f64,
}

/// Draws channels from well conditioned to singular, at any SNR.
fn case() -> impl Strategy<Value = Case> {
    let entries = prop::collection::vec((-1.0..1.0, -1.0..1.0), SAMPLES * 5 * 16);
    (0..5_usize, 1..=4_usize, -30.0..80.0, entries).prop_map(|(which, rx, snr_db, entries)| {
        let constructors = [
            lte_4tx,
            lte_8tx,
            || lte_4tx_rel12(Solution::B),
            || nr_type1(8, 1, 1),
            || lte_4tx_rel12(Solution::A),
        ];
        let codebook = constructors[which]().unwrap();
        let h = Array3::from_shape_fn((SAMPLES, rx, codebook.ports()), |(sample, r, port)| {
            let entry = |row: usize| {
                let (re, im) = entries[(sample * 5 + row) * 16 + port];
                Complex64::new(re, im)
            };
            entry(4) + entry(r) * [0.0, 1e-3, 0.1, 3.0][sample % 4]
        });
        Case { codebook, h, snr_db }
    })
}

impl Case {
    fn ranks(&self) -> Vec<usize> {
        self.codebook.ranks().into_iter().filter(|&rank| rank <= self.h.dim().1).collect()
    }

    /// Makes the channels, with `band` samples in each report.
    fn channels(&self, band: usize) -> Channels<'_> {
        let (_, rx, ports) = self.h.dim();
        let h = self.h.view().into_shape_with_order((SAMPLES / band, band, 1, rx, ports)).unwrap();
        let noise = Noise::SnrDb(aview0(&self.snr_db).into());
        Channels::bands(&h.into(), &noise, &[SAMPLES / band], band, 1).unwrap()
    }

    /// Selects, and returns each report's rank and i1, then each subband's i2.
    fn choices(&self, metric: Metric, sizes: &[usize], isa: Isa) -> [Vec<i64>; 3] {
        let channels = self.channels(sizes.iter().sum());
        let ranks = self.ranks();
        let subbands = (sizes.len() > 1).then_some(Subbands { cqi: sizes, pmi: Some(sizes) });
        let request = Request { metric, subbands, ..Request::new(&ranks) };
        let best = select(&Selector::new(self.codebook.clone()), &channels, &request, isa).unwrap();
        ["rank", "i1", "i2"].map(|name| best.integers[name].clone())
    }

    /// Measures the largest error of a single-precision score, as a share of the kernel's bound. It
    /// also checks that no exact score is above the upper bound that prunes bands.
    fn share_of_error_bound(&self, metric: Metric, band: usize) -> f64 {
        let channels = &self.channels(band);
        let interrupt = &Interrupt::never();
        let grids = self.ranks().iter().map(|&r| self.codebook.grid(r).unwrap().clone()).collect();
        let plan = Plan::new(grids, metric, channels.rx(), interrupt).unwrap();
        let reports: Vec<_> = (0..SAMPLES / band).collect();
        let subband = 0..band;
        let band = Band {
            channels,
            reports: &reports,
            pmi_subbands: std::slice::from_ref(&subband),
            threads: 1,
            interrupt,
        };
        let mut exact = Vec::new();
        let mut share = 0.0_f64;
        band.score_exactly(Scalar, &plan, &mut |scored| exact.push(scored.scores.to_vec()))
            .unwrap();
        let mut check = |SubbandScores { report, scores, error, .. }: SubbandScores| {
            for (bound, exact) in scores.iter().zip(&exact[report]) {
                assert!(bound + error >= *exact, "{metric:?}: {bound} + {error} is below {exact}");
            }
        };
        if let Some(program) = plan.gram_program(interrupt).unwrap() {
            let mut sums = SubbandSums::default();
            band.bound::<Single<Scalar>>(Scalar, &plan, program, &mut |runs, scored| {
                sums.add(band.pmi_subbands, runs, scored, &mut check)
            })
            .unwrap();
        }
        let mut compare = |SubbandScores { report, scores, error, .. }: SubbandScores| {
            for (score, exact) in scores.iter().zip(&exact[report]).filter(|_| error.is_finite()) {
                // Zero forcing is verified afterwards, so it must only never fall short.
                let gap = if metric == Metric::ZeroForcing {
                    exact - score
                } else {
                    (exact - score).abs()
                };
                share = share.max(gap / error);
            }
        };
        let mut sums = SubbandSums::default();
        let single = plan.single();
        band.estimate::<Single<Scalar>>(
            Scalar,
            &plan,
            single,
            MAX_ROUNDING,
            &mut |runs, scored| sums.add(band.pmi_subbands, runs, scored, &mut compare),
        )
        .unwrap();
        share
    }
}

/// Measures the margin of `docs/scoring.md`. To see the table, run it with `--nocapture`.
#[test]
fn the_error_bound_holds_on_hard_channels() {
    let rng = RefCell::new(fastrand::Rng::with_seed(1));
    let random = || {
        let mut rng = rng.borrow_mut();
        Complex64::new(rng.f64() - 0.5, rng.f64() - 0.5)
    };
    let unstructured = |ports: usize| {
        let columns = |rank| (0..rank).map(|_| (0..ports).map(|_| random()).collect()).collect();
        let grids = (1..=3).map(|rank| Grid::from_columns((1, 24), |_, _| columns(rank)).unwrap());
        GridCodebook::new(format!("random, {ports} ports"), grids.collect())
    };
    let codebooks = [
        lte_4tx_rel12(Solution::A),
        lte_8tx(),
        nr_type1(8, 1, 1),
        dft(16, 6),
        dft(64, 6),
        unstructured(4),
        unstructured(16),
        unstructured(32),
        nr_multi_panel(2, 2, 1, 1),
        nr_uplink(4, &Default::default()),
    ];
    let mut worst = 0.0_f64;
    for codebook in codebooks.map(Result::unwrap) {
        let beams = codebook.grid(1).unwrap();
        let shares = [1, 2, 4, 8, 32].map(|rx| {
            // All of the power lies along one precoder, which makes the sums as large as they get.
            let h = Array3::from_shape_fn((SAMPLES, rx, codebook.ports()), |(sample, r, port)| {
                let beam = beams.precoder(0, sample % beams.n_i2())[(port, 0)].conj();
                let gain =
                    10_f64.powf(sample as f64 / 18.0 - 2.0) * Complex64::cis((r * sample) as f64);
                (beam + random() * [0.0, 1e-3, 0.1, 3.0][sample % 4]) * gain / (rx as f64).sqrt()
            });
            let case = Case { codebook: codebook.clone(), h, snr_db: 0.0 };
            let metrics = [Metric::Mmse, Metric::ZeroForcing, Metric::Capacity, Metric::Power];
            let shares =
                metrics.map(|metric| [1, 12].map(|band| case.share_of_error_bound(metric, band)));
            shares.as_flattened().iter().copied().fold(0.0, f64::max)
        });
        println!("{:20} {shares:.2?}", codebook.name());
        worst = shares.into_iter().fold(worst, f64::max);
    }
    assert!(worst < 0.8, "{worst}");
}

fn metric() -> impl Strategy<Value = Metric> {
    prop::sample::select(&[Metric::Mmse, Metric::ZeroForcing, Metric::Capacity, Metric::Power][..])
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_instruction_set_chooses_the_same(case in case(), metric in metric()) {
        for sizes in [&[1][..], &[8, 8, 2]] {
            let expected = case.choices(metric, sizes, Isa::Portable);
            for isa in Isa::available() {
                prop_assert_eq!(&case.choices(metric, sizes, isa), &expected, "{}", isa.name());
            }
        }
    }

    #[test]
    fn the_error_bound_has_a_margin(case in case(), metric in metric()) {
        let share = case.share_of_error_bound(metric, 1);
        prop_assert!(share < 0.75, "{share}");
    }
}
