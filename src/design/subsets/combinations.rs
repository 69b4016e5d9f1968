//! Counting the C(n, k) = n! / (k! (n - k)!) subsets, and stepping through them.

/// Returns log10 C(n, k).
pub(in crate::design) fn log10_binomial(n: usize, k: usize) -> f64 {
    (0..k.min(n - k)).map(|i| ((n - i) as f64 / (i + 1) as f64).log10()).sum()
}

/// Writes C(n, k) in full while that is short, else as `4.1e14`. It may be beyond any float.
pub(in crate::design) fn binomial_text(n: usize, k: usize) -> String {
    match log10_binomial(n, k) {
        exponent if exponent < 9.0 => format!("{:.0}", 10_f64.powf(exponent)),
        exponent => format!("{:.1}e{}", 10_f64.powf(exponent.fract()), exponent.floor()),
    }
}

/// Steps an ascending subset of `0..n` to the next in lexicographic order, if there is one.
pub(in crate::design) fn advance(subset: &mut [usize], n: usize) -> bool {
    let size = subset.len();
    let Some(moved) = (0..size).rfind(|&k| subset[k] < n - size + k) else { return false };
    let start = subset[moved] + 1;
    for (member, value) in subset[moved..].iter_mut().zip(start..) {
        *member = value;
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn advancing_visits_as_many_subsets_as_the_binomial_says() {
        for (n, k) in [(1, 1), (5, 0), (5, 5), (16, 4), (16, 8)] {
            let mut subset: Vec<_> = (0..k).collect();
            let count = 1 + (0..).take_while(|_| advance(&mut subset, n)).count();
            assert_eq!(count.to_string(), binomial_text(n, k));
        }
        assert_eq!(binomial_text(256, 8), "4.1e14");
        assert_eq!(binomial_text(2048, 1024), "5.7e614");
    }
}
