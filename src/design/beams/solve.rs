//! The root f(x) = 0 and the maximum of a smooth function between two samples.
//!
//! A step towards the root is the secant x = b - f(b) (b - a) / (f(b) - f(a)). A step towards the
//! maximum goes (3 - √5)/2 of the way into the longer side of the best point so far.

/// About how many times either function here calls `f`.
pub const CALLS: usize = 32;

/// Roots are sines, so an interval this narrow is within a few dozen roundings of a point.
const NARROW: f64 = 1e-14;
/// The most steps towards a root. Only rounding makes a search take so many.
const MAX_STEPS: usize = 100;

/// A point on the graph of a function.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub value: f64,
}

impl Point {
    /// Evaluates `f` at `x`.
    pub fn on(f: impl Fn(f64) -> f64, x: f64) -> Self {
        Self { x, value: f(x) }
    }
}

/// Finds where `f` changes sign between `low` and `high`, by the Illinois method. If rounding hides
/// the change, it returns the end where `f` is smaller.
pub fn root(f: impl Fn(f64) -> f64, low: f64, high: f64) -> f64 {
    let same_sign = |p: Point, q: Point| (p.value < 0.0) == (q.value < 0.0);
    let mut a = Point::on(&f, low);
    let mut b = Point::on(&f, high);
    if same_sign(a, b) {
        return if a.value.abs() <= b.value.abs() { a.x } else { b.x };
    }
    for _ in 0..MAX_STEPS {
        if b.value == 0.0 || (b.x - a.x).abs() < NARROW {
            break;
        }
        let secant = b.x - (b.x - a.x) * (b.value / (b.value - a.value));
        let next = Point::on(&f, secant.clamp(low, high));
        if same_sign(next, b) {
            // Halving the end that stays pulls the next secant towards it.
            a.value /= 2.0;
        } else {
            a = b;
        }
        b = next;
    }
    b.x
}

/// Finds the one maximum between `low` and `high`, by golden section.
pub fn maximum(f: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> Point {
    // (3 - √5)/2.
    const STEP: f64 = 0.381_966_011_250_105;
    let mut best = Point::on(&f, low + STEP * (high - low));
    for _ in 1..CALLS {
        let rightwards = high - best.x > best.x - low;
        let far_end = if rightwards { high } else { low };
        let trial = Point::on(&f, best.x + STEP * (far_end - best.x));
        let is_better = trial.value > best.value;
        // The worse of the two points becomes the end on its side.
        match (is_better, rightwards) {
            (true, true) => low = best.x,
            (true, false) => high = best.x,
            (false, true) => high = trial.x,
            (false, false) => low = trial.x,
        }
        if is_better {
            best = trial;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cosine_has_its_root_and_its_maximum_found() {
        assert!((root(f64::cos, 0.0, 3.0) - std::f64::consts::FRAC_PI_2).abs() < 1e-14);
        assert_eq!(root(f64::sin, 0.0, 1.0), 0.0);
        assert!(maximum(f64::cos, -0.3, 0.1).x.abs() < 1e-6);
    }
}
