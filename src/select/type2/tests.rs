//! Every lane count gives the same eigenvectors, and legal reports of the same quality.

use ndarray::{Array5, aview0};
use num_complex::Complex32;

use super::encoder::Method;
use super::search::Type2Search;
use crate::array::{Floats, Output};
use crate::codebook::PmiRecord;
use crate::codebook::type2::{Regular, nr_etype2, nr_fetype2_ports, nr_type2};
use crate::eigen::eigenvectors;
use crate::execution::Execution;
use crate::link::{Channels, Noise, Subbands};
use crate::parallel::Interrupt;
use crate::select::request::Request;
use crate::select::search::select;
use crate::simd::Isa;

const REPORTS: usize = 19;

fn with_channels(frequencies: usize, work: impl Fn(&Channels)) {
    let mut random = fastrand::Rng::with_seed(1);
    let entry = || Complex32::new(random.f32() - 0.5, random.f32() - 0.5);
    let h = Array5::from_shape_simple_fn((REPORTS, frequencies, 1, 4, 12), entry);
    let noise = Noise::SnrDb(aview0(&20.0).into());
    work(&Channels::bands(&h.view().into(), &noise, &[REPORTS], frequencies, 1).unwrap());
}

#[test]
fn eigenvectors_agree_across_instruction_sets() {
    for sizes in [&[2, 2, 1][..], &[5]] {
        with_channels(5, |channels| {
            let solve = |isa| {
                let mut parts = vec![0.0_f32; REPORTS * sizes.len() * 12 * 3 * 2];
                let execution = Execution { isa, threads: None, interrupt: &Interrupt::never() };
                let out = Floats::Single(Output::new(&mut parts));
                eigenvectors(channels, Some(sizes), 3, execution, out).unwrap();
                parts
            };
            let portable = solve(Isa::Portable);
            for isa in Isa::available() {
                assert!(solve(isa).iter().zip(&portable).all(|(a, b)| (a - b).abs() < 1e-3));
            }
        });
    }
}

#[test]
fn every_instruction_set_sends_legal_reports_of_one_quality() {
    let regular = Regular { beams: 3, psk: 8, subband_amplitude: true };
    let cases = [
        (nr_type2(3, 2, regular), 5),
        (nr_etype2(3, 2, 6, 2), 21),
        (nr_fetype2_ports(12, 5, 1, 4), 7),
    ];
    for (codebook, n3) in cases {
        let codebook = codebook.unwrap();
        let search = Type2Search { codebook: codebook.clone(), method: Method::Refined };
        let sizes = vec![1; n3];
        let mut request = Request::new(codebook.ranks());
        request.subbands = Some(Subbands { cqi: &sizes, pmi: Some(&sizes) });
        with_channels(n3, |channels| {
            let total_rate = |isa| {
                let best = select(&search, channels, &request, isa).unwrap();
                let arrays: Vec<_> = best.integers.iter().map(|(&k, v)| (k, &v[..])).collect();
                let shape = request.pmi_shape();
                let rank = &best.integers["rank"];
                let record = PmiRecord::new(&codebook, shape, &[REPORTS], rank, &arrays).unwrap();
                let mut rebuilt = vec![0.0; best.floats["precoder"].len()];
                let out = Floats::Double(Output::new(&mut rebuilt));
                record.precoders(out, isa, &Interrupt::never()).unwrap();
                assert_eq!(rebuilt, best.floats["precoder"]);
                best.floats["rate"].iter().sum::<f64>()
            };
            let totals: Vec<_> = Isa::available().map(total_rate).collect();
            assert!(
                totals.iter().all(|total| (total / totals[0] - 1.0).abs() < 5e-3),
                "{totals:?}"
            );
        });
    }
}
