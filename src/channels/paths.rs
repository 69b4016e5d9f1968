//! The drawn paths of a batch of channels.

use ndarray::{ArrayView, ArrayView2, ArrayView3, ArrayView4, ArrayView5, Dimension};
use num_complex::Complex64;

use crate::error::{Result, ensure};

/// A batch of channels with one delay profile. Every array must be in C order.
pub struct Paths<'a> {
    /// The delay of each tap.
    pub delays_ns: &'a [f64],
    /// The factor on the rays of each tap.
    pub amplitudes: &'a [f64],
    /// Each tap is the sum of its rays in all of these groups.
    pub groups: Vec<Rays<'a>>,
    /// The extra delay of each transmit antenna, `[channels, tx]`.
    pub lag_s: Option<ArrayView2<'a, f64>>,
}

/// A group of rays, of which every tap has the same number.
pub struct Rays<'a> {
    /// The matrix of each ray, `[channels, taps, rays, rx, tx]`. For plane waves it is only the
    /// matrix between the slants, `[channels, taps, rays, rx slants, tx slants]`.
    pub gains: ArrayView5<'a, Complex64>,
    /// The Doppler shift of each ray, `[channels, taps, rays]`.
    pub doppler_hz: ArrayView3<'a, f64>,
    /// How the rays spread over the two arrays, unless `gains` says it all.
    pub plane_waves: Option<PlaneWaves<'a>>,
    /// The frequency offset of each transmit antenna, which turns a beam over time.
    pub offset_hz: Option<&'a [f64]>,
}

/// Rays whose phase grows evenly along the handset's line and the base station's panel.
///
/// At each end the antennas of one slant come first. On the panel the row changes fastest.
pub struct PlaneWaves<'a> {
    /// The number of positions along the handset.
    pub handset: usize,
    /// The number of the panel's columns.
    pub columns: usize,
    /// The number of the panel's rows.
    pub rows: usize,
    /// The step of phase, in turns, from one position of the handset to the next, from one column
    /// to the next and from one row to the next: `[3, channels, taps, rays]`.
    pub steps: ArrayView4<'a, f64>,
}

/// The sizes that all parts of [`Paths`] agree on.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(super) struct Sizes {
    pub channels: usize,
    pub taps: usize,
    pub rx: usize,
    pub tx: usize,
}

impl Sizes {
    /// Returns the number of entries of a channel matrix.
    pub fn entries(self) -> usize {
        self.rx * self.tx
    }
}

/// Returns `array[leading..., ...]` as a slice. The array must be in C order.
pub(super) fn part<'a, T, D: Dimension>(array: &ArrayView<'a, T, D>, leading: &[usize]) -> &'a [T] {
    let mut values = array.to_slice().expect("a C array");
    for (index, length) in leading.iter().zip(array.shape()) {
        let size = values.len() / length;
        values = &values[index * size..][..size];
    }
    values
}

impl Paths<'_> {
    /// Checks that the shapes agree, and returns them.
    pub(super) fn sizes(&self) -> Result<Sizes> {
        ensure!(!self.groups.is_empty(), "the paths have no group of rays");
        let sizes = self.groups[0].sizes()?;
        for group in &self.groups[1..] {
            ensure!(group.sizes()? == sizes, "every group of rays must have {sizes:?}");
        }
        ensure!(
            self.delays_ns.len() == sizes.taps && self.amplitudes.len() == sizes.taps,
            "there must be a delay and an amplitude for each of the {} taps",
            sizes.taps
        );
        let lag_shape = (sizes.channels, sizes.tx);
        ensure!(
            self.lag_s.is_none_or(|lag_s| lag_s.dim() == lag_shape && lag_s.is_standard_layout()),
            "lag_s must be a C array of shape {lag_shape:?}"
        );
        Ok(sizes)
    }
}

impl Rays<'_> {
    /// Returns the number of rays in a tap.
    pub(super) fn per_tap(&self) -> usize {
        self.doppler_hz.dim().2
    }

    /// Checks that the shapes agree, and returns them.
    fn sizes(&self) -> Result<Sizes> {
        let (channels, taps, rays, mut rx, mut tx) = self.gains.dim();
        ensure!(self.gains.is_standard_layout(), "gains must be a C array");
        ensure!(
            self.doppler_hz.dim() == (channels, taps, rays) && self.doppler_hz.is_standard_layout(),
            "doppler_hz must be a C array of shape {:?}",
            (channels, taps, rays)
        );
        if let Some(waves) = &self.plane_waves {
            ensure!(
                waves.steps.dim() == (3, channels, taps, rays) && waves.steps.is_standard_layout(),
                "steps must be a C array of shape {:?}",
                (3, channels, taps, rays)
            );
            rx *= waves.handset;
            tx *= waves.columns * waves.rows;
        }
        ensure!(![taps, rays, rx, tx].contains(&0), "the paths need taps, rays and antennas");
        ensure!(
            self.offset_hz.is_none_or(|offset_hz| offset_hz.len() == tx),
            "offset_hz must have {tx} values"
        );
        Ok(Sizes { channels, taps, rx, tx })
    }
}
