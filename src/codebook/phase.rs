//! Roots of unity exp(j2πk/n), and the dual-polarised columns `[v; φ·v]` built from them.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use num_complex::Complex64;

/// Returns exp(j2πk/n). It is exact on the axes and symmetric under reflection, so that equal
/// entries of a codebook are equal to the last bit.
pub fn unit_root(k: usize, n: usize) -> Complex64 {
    let quarters = 4 * (k % n);
    let quadrant = quarters / n;
    let rest = quarters % n;
    let sin_cos = |part: usize| (FRAC_PI_2 * (part as f64 / n as f64)).sin_cos();
    // The angle within the quadrant is measured from the nearer axis, so mirror images agree.
    let (sin, cos) = match (2 * rest).cmp(&n) {
        std::cmp::Ordering::Less => sin_cos(rest),
        std::cmp::Ordering::Equal => (FRAC_1_SQRT_2, FRAC_1_SQRT_2),
        std::cmp::Ordering::Greater => {
            let (cos, sin) = sin_cos(n - rest);
            (sin, cos)
        }
    };
    let (re, im) = [(cos, sin), (-sin, cos), (-cos, -sin), (sin, -cos)][quadrant];
    // Adding zero turns -0.0 into 0.0.
    Complex64::new(re + 0.0, im + 0.0)
}

/// Returns the column `[beam; exp(j2π·cophase/n)·beam]`, for a beam given in steps of 2π/n.
pub fn polarised(beam: &[usize], cophase: usize, n: usize) -> Vec<Complex64> {
    let half = |turn: usize| beam.iter().map(move |phase| unit_root(phase + turn, n));
    half(0).chain(half(cophase)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_match_the_exponential_and_are_exact_on_the_axes() {
        for n in [1, 3, 8, 24, 32, 96] {
            for k in 0..2 * n {
                let angle = std::f64::consts::TAU * k as f64 / n as f64;
                assert!((unit_root(k, n) - Complex64::cis(angle)).norm() < 4e-15);
            }
        }
        assert_eq!(unit_root(24, 32), -Complex64::I);
        assert_eq!(unit_root(3, 32), unit_root(29, 32).conj());
    }
}
