//! Ranks 1 and 2 on four ports, for codebooks that steer a few precoders in many directions.
//!
//! A **family** is all the precoders diag(1, e^jθ, 1, e^jθ)·W of one W. Each of their
//! [`forms`](super::forms) is F₀ + F₁ cos θ + F₂ sin θ, so once the family's F are known it takes
//! two operations. The F are themselves forms, each in half of the coordinates of R. Many are the
//! same up to their sign, and each distinct one is computed once.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::candidate::Candidate;
use super::forms::{BUNDLE, PAIR_FORMS, add_bundle, bundled, coordinates, forms_of};
use super::gain::{Gain, PairGram};
use super::program::GainOrder;
use super::tree::key;
use crate::simd::{Cx, Real, Vector, take};

const PORTS: usize = 4;
/// The number of real coordinates of R.
const COORDINATES: usize = PORTS * PORTS;
/// Steering leaves this many of them alone, and turns as many.
const HALF: usize = COORDINATES / 2;
/// The coordinates that steering leaves alone: those of Rᵢⱼ for even i - j.
const FIXED: [usize; HALF] = [0, 1, 4, 5, 6, 9, 12, 13];
/// The coordinates that steering turns: those of Rᵢⱼ for odd i - j.
const TURNED: [usize; HALF] = [2, 3, 7, 8, 10, 11, 14, 15];
/// A number smaller than this has no phase to speak of. Any phase would give the right gains.
const LEAST_MODULUS: f64 = 1e-6;

/// The candidates of ranks 1 and 2, sorted into families that differ only in steering.
pub struct SteeredForms<T> {
    rank_one: Families<T, 1>,
    rank_two: Families<T, PAIR_FORMS>,
    /// The order of its gains.
    pub order: GainOrder,
}

/// The families of one rank, whose precoders have so many `FORMS`.
struct Families<T, const FORMS: usize> {
    families: Vec<Family<T, FORMS>>,
    /// The distinct F₀, on the [`FIXED`] coordinates, [`bundled`].
    fixed: Vec<[T; BUNDLE]>,
    /// The distinct F₁ and F₂, on the [`TURNED`] coordinates, [`bundled`].
    turned: Vec<[T; BUNDLE]>,
}

struct Family<T, const FORMS: usize> {
    forms: [SteeredForm<Signed<T>>; FORMS],
    /// `[cos θ, sin θ]` of each member.
    angles: Vec<[T; 2]>,
}

/// The form F₀ + F₁ cos θ + F₂ sin θ. `F` says where to find an F, or holds its value.
#[derive(Clone, Copy)]
struct SteeredForm<F> {
    fixed: F,
    cosine: F,
    sine: F,
}

/// One of the distinct F, or its negative.
#[derive(Clone, Copy)]
struct Signed<T> {
    position: u32,
    sign: T,
}

/// The values of the distinct F of one rank, on a vector of channels.
struct Values<'s, V> {
    fixed: &'s [V],
    turned: &'s [V],
}

/// Collects forms that are distinct up to their sign.
#[derive(Default)]
struct DistinctForms {
    forms: Vec<Vec<f64>>,
    position_by_key: FxHashMap<[i64; HALF], u32>,
}

impl DistinctForms {
    /// Finds the part of `form` on some `coordinates`, and adds it if it is new.
    fn insert<T: Real>(&mut self, form: &[f64], coordinates: [usize; HALF]) -> Signed<T> {
        let coefficients = coordinates.map(|coordinate| form[coordinate]);
        let first_nonzero = coefficients.into_iter().find(|&coefficient| key(coefficient) != 0);
        let sign = first_nonzero.map_or(1.0, f64::signum);
        let coefficients = coefficients.map(|coefficient| sign * coefficient);
        let position = *self.position_by_key.entry(coefficients.map(key)).or_insert_with(|| {
            self.forms.push(coefficients.into());
            self.forms.len() as u32 - 1
        });
        Signed { position, sign: T::of(sign) }
    }
}

/// Multiplies the odd ports of a precoder by `turn`, which is e^jθ.
fn steer(precoder: ArrayView2<Complex64>, turn: Complex64) -> Array2<Complex64> {
    Array2::from_shape_fn(precoder.dim(), |(port, layer)| {
        precoder[(port, layer)] * if port % 2 == 1 { turn } else { Complex64::ONE }
    })
}

/// Returns the phase of `value`, or 1 if it has none.
fn phase(value: Complex64) -> Complex64 {
    if value.norm() > LEAST_MODULUS { value / value.norm() } else { Complex64::ONE }
}

impl<T: Real, const FORMS: usize> Families<T, FORMS> {
    /// Sorts the `candidates` of one `rank` into families. Also returns their ids, in the order in
    /// which they are scored.
    fn new(candidates: &[Candidate], rank: usize) -> (Self, Vec<u32>) {
        let mut families = Vec::new();
        let mut ids_by_family: Vec<Vec<u32>> = Vec::new();
        let mut family_by_key: FxHashMap<Vec<i64>, usize> = FxHashMap::default();
        let mut fixed = DistinctForms::default();
        let mut turned = DistinctForms::default();
        for candidate in candidates.iter().filter(|candidate| candidate.rank() == rank) {
            // The family's W has θ = 0 between the first two ports, and a real first port.
            let precoder = candidate.precoder;
            let turn = phase(precoder[(1, 0)] * precoder[(0, 0)].conj());
            let mut origin = steer(precoder, turn.conj());
            for mut column in origin.columns_mut() {
                column *= phase(column[0]).conj();
            }
            let origin_key = origin.iter().flat_map(|w| [key(w.re), key(w.im)]).collect();
            let family = *family_by_key.entry(origin_key).or_insert_with(|| {
                // A form is F₀ + F₁ at θ = 0, and F₀ + F₂ at θ = π/2.
                let at_zero = forms_of(origin.view());
                let at_right_angle = forms_of(steer(origin.view(), Complex64::I).view());
                let forms = std::array::from_fn(|k| SteeredForm {
                    fixed: fixed.insert(&at_zero[k], FIXED),
                    cosine: turned.insert(&at_zero[k], TURNED),
                    sine: turned.insert(&at_right_angle[k], TURNED),
                });
                families.push(Family { forms, angles: Vec::new() });
                ids_by_family.push(Vec::new());
                families.len() - 1
            });
            families[family].angles.push([turn.re, turn.im].map(T::of));
            ids_by_family[family].push(candidate.id);
        }
        let fixed = bundled(&fixed.forms);
        let turned = bundled(&turned.forms);
        (Self { families, fixed, turned }, ids_by_family.concat())
    }

    /// Counts the distinct F, with the padding of their bundles.
    fn value_count(&self) -> usize {
        (self.fixed.len() + self.turned.len()) / HALF * BUNDLE
    }

    /// Counts the multiplications that give each family its three F of each form.
    fn operations(&self) -> usize {
        self.value_count() * HALF + self.families.len() * FORMS * 3
    }

    /// Computes the distinct F in `scratch`, after the coordinates with which that starts.
    #[inline(always)]
    fn values<'s, V: Vector<Real = T>>(
        &self,
        simd: V::Simd,
        mut scratch: &'s mut [V],
    ) -> Values<'s, V> {
        let fixed_coordinates = take(&mut scratch, HALF);
        let turned_coordinates = take(&mut scratch, HALF);
        Values {
            fixed: evaluate(simd, &self.fixed, fixed_coordinates, &mut scratch),
            turned: evaluate(simd, &self.turned, turned_coordinates, &mut scratch),
        }
    }
}

/// Evaluates bundled `forms` at the coordinates `r`, in vectors that it takes from `scratch`.
#[inline(always)]
fn evaluate<'s, V: Vector>(
    simd: V::Simd,
    forms: &[[V::Real; BUNDLE]],
    r: &[V],
    scratch: &mut &'s mut [V],
) -> &'s [V] {
    let bundles = forms.as_chunks::<HALF>().0;
    let values = take(scratch, bundles.len() * BUNDLE);
    for (bundle, out) in bundles.iter().zip(values.as_chunks_mut().0) {
        *out = add_bundle(simd, bundle, r, [V::constant(simd, 0.0); BUNDLE]);
    }
    values
}

impl<V: Vector> Values<'_, V> {
    /// Looks up the three F of a form.
    #[inline(always)]
    fn of(&self, simd: V::Simd, form: &SteeredForm<Signed<V::Real>>) -> SteeredForm<V> {
        let SteeredForm { fixed, cosine, sine } = *form;
        SteeredForm {
            fixed: self.fixed[fixed.position as usize] * V::splat(simd, fixed.sign),
            cosine: self.turned[cosine.position as usize] * V::splat(simd, cosine.sign),
            sine: self.turned[sine.position as usize] * V::splat(simd, sine.sign),
        }
    }
}

impl<V: Vector> SteeredForm<V> {
    /// Evaluates the form at `turn`, which is e^jθ.
    #[inline(always)]
    fn at(&self, turn: Cx<V>) -> V {
        turn.im.mul_add(self.sine, turn.re.mul_add(self.cosine, self.fixed))
    }
}

impl<T: Real> SteeredForms<T> {
    /// Sorts `candidates` of ranks 1 and 2 into families. Returns `None` unless there are four ports.
    pub fn new(ports: usize, candidates: &[Candidate]) -> Option<Self> {
        (ports == PORTS).then(|| {
            let (rank_one, rank_one_ids) = Families::new(candidates, 1);
            let (rank_two, rank_two_ids) = Families::new(candidates, 2);
            let order = GainOrder { multilayer: rank_two_ids, rank_one: rank_one_ids };
            Self { rank_one, rank_two, order }
        })
    }

    /// Counts the multiplications for one vector of channels.
    pub fn operations(&self, rx: usize) -> usize {
        // A form takes 2 at each angle, and the gain of rank 2 another 4.
        let of_coordinates = 2 * COORDINATES * rx;
        let of_rank_one = self.rank_one.operations() + 2 * self.order.rank_one.len();
        let of_rank_two =
            self.rank_two.operations() + (2 * PAIR_FORMS + 4) * self.order.multilayer.len();
        of_coordinates + of_rank_one + of_rank_two
    }

    /// Counts the vectors that it works in.
    pub fn scratch_len(&self) -> usize {
        COORDINATES + self.rank_one.value_count().max(self.rank_two.value_count())
    }

    /// Starts `scratch` with the coordinates of `h`: first the fixed ones, then the turned ones.
    #[inline(always)]
    pub fn prepare<V: Vector>(simd: V::Simd, h: &[Cx<V>], scratch: &mut [V]) {
        let mut r = [V::constant(simd, 0.0); COORDINATES];
        // The commonest number of receive antennas is unrolled.
        match h.len() / PORTS {
            2 => coordinates(simd, &h[..2 * PORTS], 2, &mut r),
            rx => coordinates(simd, h, rx, &mut r),
        }
        for k in 0..HALF {
            scratch[k] = r[FIXED[k]];
            scratch[HALF + k] = r[TURNED[k]];
        }
    }

    /// Writes the gains at rank 2 or, with `MULTIPLY`, multiplies what is there by them.
    #[inline(always)]
    pub fn score_rank_two<V: Vector<Real = T>, const MULTIPLY: bool>(
        &self,
        gain: Gain<V>,
        scratch: &mut [V],
        mut gains: &mut [V],
    ) {
        let simd = gain.simd;
        let values = self.rank_two.values(simd, scratch);
        for Family { forms, angles } in &self.rank_two.families {
            let mut p = values.of(simd, &forms[0]);
            let mut q = values.of(simd, &forms[1]);
            let re = values.of(simd, &forms[2]);
            let im = values.of(simd, &forms[3]);
            p.fixed += gain.diagonal;
            q.fixed += gain.diagonal;
            for (out, angle) in take(&mut gains, angles.len()).iter_mut().zip(angles) {
                let turn = Cx::splat(simd, angle);
                let cross = Cx { re: re.at(turn), im: im.at(turn) };
                let value = gain.of_pair(PairGram { p: p.at(turn), q: q.at(turn), cross });
                *out = if MULTIPLY { *out * value } else { value };
            }
        }
    }

    /// Writes the gains at rank 1 or, with `MULTIPLY`, multiplies what is there by them.
    #[inline(always)]
    pub fn score_rank_one<V: Vector<Real = T>, const MULTIPLY: bool>(
        &self,
        gain: Gain<V>,
        scratch: &mut [V],
        mut gains: &mut [V],
    ) {
        let simd = gain.simd;
        let values = self.rank_one.values(simd, scratch);
        for Family { forms: [form], angles } in &self.rank_one.families {
            let mut form = values.of(simd, form);
            form.fixed += gain.offset;
            for (out, angle) in take(&mut gains, angles.len()).iter_mut().zip(angles) {
                let value = form.at(Cx::splat(simd, angle));
                *out = if MULTIPLY { *out * value } else { value };
            }
        }
    }
}
