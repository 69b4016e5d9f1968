//! Channels and their noise. Everything downstream sees whitened channels, with unit noise:
//! H/σ for a variance σ² = 10^(-snr_db/10), and L⁻¹H/σ for a covariance σ²·L Lᴴ.

use std::ops::Range;

use super::covariance::{MAX_ANTENNAS, Whitener, mean_variance};
use crate::array::{Matrices, Matrix, Strided};
use crate::error::{Result, ensure, invalid};
use crate::parallel::Interrupt;
use crate::simd::{Cx, MAX_LANES, Real, Vector, kernel};

/// Single precision takes only a 1/σ in this range. Beyond it, H itself may be outside its range.
const SINGLE_SCALES: Range<f64> = 1e-18..1e18;

/// The noise at the receive antennas.
#[derive(Debug, Clone)]
pub enum Noise<'a> {
    /// -10 log10 of the variance.
    SnrDb(Strided<'a>),
    /// The variance at each receive antenna.
    Variance(Strided<'a>),
    /// The covariance across the receive antennas, `[..., rx, rx]`.
    Covariance(Strided<'a>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum NoiseKind {
    SnrDb,
    Variance,
    Covariance,
}

/// A batch of reports, each made from the same number of samples of the channel.
#[derive(Debug)]
pub struct Channels<'a> {
    h: Matrices<'a>,
    noise: Matrices<'a>,
    noise_kind: NoiseKind,
    /// The size of the batch.
    pub(crate) reports: usize,
    /// The length of a report's frequency axis.
    pub(crate) frequencies: usize,
    /// The length of its time axis. Sample `s` of a report is at frequency `s / times`.
    pub(crate) times: usize,
}

impl<'a> Channels<'a> {
    /// Makes a report of each matrix. `h` is `[..., rx, tx]`; it and `noise` broadcast to `batch`.
    pub fn flat(h: &Strided<'a>, noise: &Noise<'a>, batch: &[usize]) -> Result<Self> {
        let h = h.matrices("H", batch)?;
        ensure!(h.rows() > 0, "H has 0 receive antennas; it needs at least one");
        let (noise, noise_kind) = match noise {
            Noise::SnrDb(values) => (values.scalars("snr_db", batch)?, NoiseKind::SnrDb),
            Noise::Variance(values) => (values.scalars("noise_var", batch)?, NoiseKind::Variance),
            Noise::Covariance(values) => {
                let matrices = values.matrices("noise_cov", batch)?;
                ensure!(
                    (matrices.rows(), matrices.columns()) == (h.rows(), h.rows()),
                    "noise_cov has shape {:?}; it must be [..., {rx}, {rx}]",
                    values.shape(),
                    rx = h.rows()
                );
                (matrices, NoiseKind::Covariance)
            }
        };
        let reports = batch.iter().try_fold(1_usize, |count, &len| count.checked_mul(len));
        let reports =
            reports.ok_or_else(|| invalid!("the batch {batch:?} is too large to index"))?;
        Ok(Self { h, noise, noise_kind, reports, frequencies: 1, times: 1 })
    }

    /// Makes a report of each band. The leading axes broadcast to `[batch..., frequencies, times]`.
    ///
    /// ```
    /// use csicodebook::link::{Channels, Noise};
    /// use ndarray::{Array5, aview0};
    ///
    /// // Ten reports, each on 50 frequencies at one time, from 4 ports to 2 antennas.
    /// let h = Array5::<f32>::ones((10, 50, 1, 2, 4));
    /// let noise = Noise::SnrDb(aview0(&10.0).into());
    /// let channels = Channels::bands(&h.view().into(), &noise, &[10], 50, 1)?;
    /// assert_eq!((channels.rx(), channels.ports()), (2, 4));
    /// # Ok::<(), csicodebook::error::Error>(())
    /// ```
    pub fn bands(
        h: &Strided<'a>,
        noise: &Noise<'a>,
        batch: &[usize],
        frequencies: usize,
        times: usize,
    ) -> Result<Self> {
        ensure!(frequencies > 0 && times > 0, "a report needs at least one sample of H");
        let samples = Self::flat(h, noise, &[batch, &[frequencies, times]].concat())?;
        Ok(Self { reports: samples.reports / frequencies / times, frequencies, times, ..samples })
    }

    /// Returns the number of receive antennas.
    pub fn rx(&self) -> usize {
        self.h.rows()
    }

    /// Returns the number of transmit antennas.
    pub fn ports(&self) -> usize {
        self.h.columns()
    }

    /// Returns the number of matrices in each report.
    pub(crate) fn samples(&self) -> usize {
        self.frequencies * self.times
    }

    /// Tells whether H was given in `f32`.
    pub(crate) fn is_single_precision(&self) -> bool {
        self.h.is_single_precision()
    }

    /// Tells whether every entry of a report's H is zero.
    pub(crate) fn is_zero(&self, report: usize) -> bool {
        (report * self.samples()..(report + 1) * self.samples()).all(|index| {
            let h = self.h.get(index);
            (0..self.rx()).all(|r| (0..self.ports()).all(|port| h.at(r, port) == 0.0.into()))
        })
    }

    /// Returns H as it was given, if whitening would only scale it.
    pub(crate) fn under_white_noise(&self) -> Option<&Matrices<'a>> {
        (self.noise_kind != NoiseKind::Covariance).then_some(&self.h)
    }

    /// Makes a reader for one thread.
    pub(crate) fn reader<'c>(&'c self, interrupt: &'c Interrupt<'c>) -> Reader<'c> {
        Reader {
            channels: self,
            noise_at: None,
            scale: 1.0,
            whitener: Whitener::new(&self.noise, interrupt),
        }
    }
}

/// Reads whitened channels, remembering the noise that it met last.
pub struct Reader<'c> {
    channels: &'c Channels<'c>,
    /// The address of the noise that `scale` belongs to.
    noise_at: Option<isize>,
    /// One over the root of the mean noise variance.
    scale: f64,
    whitener: Whitener<'c>,
}

impl Reader<'_> {
    /// Fills `h`, column after column, with sample `indices[l]` in lane `l`. Sample `s` of report
    /// `r` has index `r · samples + s`. Spare lanes get anything.
    #[inline(never)]
    pub fn load<V: Vector>(
        &mut self,
        simd: V::Simd,
        indices: &[usize],
        h: &mut [Cx<V>],
    ) -> Result<()> {
        if self.channels.noise_kind == NoiseKind::Covariance {
            return self.whitener.load(simd, &self.channels.h, indices, h);
        }
        self.channels.h.gather(simd, indices, h);
        kernel!(simd, self.divide_by_noise(simd, indices, h));
        Ok(())
    }

    /// Divides each lane of `h` by the σ of its sample.
    #[inline(always)]
    fn divide_by_noise<V: Vector>(&mut self, simd: V::Simd, indices: &[usize], h: &mut [Cx<V>]) {
        let mut scale = if self.channels.noise.is_constant() {
            self.update_scale(0);
            V::constant(simd, self.scale)
        } else {
            let mut scales = [0.0; MAX_LANES];
            for (scale, &index) in scales.iter_mut().zip(indices) {
                self.update_scale(index);
                *scale = self.scale;
            }
            V::from_lanes(simd, |lane| Real::of(scales[lane]))
        };
        if !V::Real::IS_DOUBLE {
            // NaN hands the channel on to double precision.
            let is_in_range = scale.at_least(V::constant(simd, SINGLE_SCALES.start))
                & scale.below(V::constant(simd, SINGLE_SCALES.end));
            scale = is_in_range.select(scale, V::constant(simd, f64::NAN));
        }
        for entry in h {
            *entry *= scale;
        }
    }

    /// Returns the noise variance of a report, averaged over its antennas and samples.
    pub fn mean_noise(&mut self, report: usize) -> f64 {
        let samples = self.channels.samples();
        let variance = |sample| {
            self.update_scale(report * samples + sample);
            self.scale.powi(-2) / samples as f64
        };
        (0..samples).map(variance).sum()
    }

    /// Sets `scale` for sample `index`, unless it has the same noise as the last.
    #[inline(always)]
    fn update_scale(&mut self, index: usize) {
        let noise = self.channels.noise.get(index);
        if self.noise_at != Some(noise.address()) {
            self.read_noise(noise);
        }
    }

    /// Sets `scale` from `noise`. Noise that is not valid gives a scale that is not finite, which
    /// the receiver refuses.
    #[inline(never)]
    fn read_noise(&mut self, noise: Matrix) {
        self.noise_at = Some(noise.address());
        self.scale = match self.channels.noise_kind {
            NoiseKind::SnrDb => 10_f64.powf(noise.at(0, 0).re / 20.0),
            NoiseKind::Variance => noise.at(0, 0).re.sqrt().recip(),
            NoiseKind::Covariance => mean_variance(noise, self.channels.rx()).sqrt().recip(),
        };
    }
}

/// Refuses channels that do not suit precoders for so many ports.
pub fn check_antennas(channels: &Channels, ports: usize) -> Result<()> {
    let rx = channels.rx();
    let tx = channels.ports();
    ensure!(
        tx == ports && tx > 0,
        "H has {tx} transmit antennas; the precoders have {ports} ports"
    );
    ensure!(
        rx <= MAX_ANTENNAS,
        "H has {rx} receive antennas; at most {MAX_ANTENNAS} are supported"
    );
    Ok(())
}
