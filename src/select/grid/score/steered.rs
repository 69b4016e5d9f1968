//! Ranks 1 and 2 on four ports, for codebooks that steer a few precoders in many directions.
//!
//! A set is all the precoders diag(1, e^jθ, 1, e^jθ)·W of one W. Each of their [`forms`](super::forms)
//! is F₀ + F₁ cos θ + F₂ sin θ, so once the set's F are known it takes two operations.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::candidate::Candidate;
use super::forms::{WIDTH, coordinates, forms_of, grouped, summed};
use super::gain::Gain;
use super::program::Order;
use super::tree::key;
use crate::simd::{Cx, Real, Vector, take};

const PORTS: usize = 4;
/// The coordinates of R that steering leaves alone, and those that it turns.
const FIXED: [usize; 8] = [0, 1, 4, 5, 6, 9, 12, 13];
const STEERED: [usize; 8] = [2, 3, 7, 8, 10, 11, 14, 15];

/// The candidates of ranks 1 and 2, sorted into sets that differ only in steering.
pub struct SteeredForms<T> {
    singles: OfRank<T>,
    pairs: OfRank<T>,
    /// The order of its gains.
    pub order: Order,
}

struct OfRank<T> {
    /// (cos θ, sin θ) of each member of each set.
    angles: Vec<Vec<[T; 2]>>,
    /// For each set in turn, the number of each of its forms. Sets that share a column share a form.
    forms: Vec<u32>,
    /// F₀ of each distinct form, on the still coordinates.
    fixed: Vec<[T; WIDTH]>,
    /// F₁ and F₂ of the same, on the turning coordinates.
    turned: Vec<[T; WIDTH]>,
}

fn steer(precoder: ArrayView2<Complex64>, turn: Complex64) -> Array2<Complex64> {
    Array2::from_shape_fn(precoder.dim(), |at| {
        precoder[at] * if at.0 % 2 == 1 { turn } else { 1.0.into() }
    })
}

/// The phase of `value`, or 1 if it has none.
fn phase(value: Complex64) -> Complex64 {
    if value.norm() > 1e-6 { value / value.norm() } else { Complex64::ONE }
}

impl<T: Real> OfRank<T> {
    /// Also returns the candidates in the order in which they are scored.
    fn new(candidates: &[Candidate], rank: usize) -> (Self, Vec<u32>) {
        let mut known: FxHashMap<Vec<i64>, usize> = FxHashMap::default();
        let (mut angles, mut members): (Vec<Vec<_>>, Vec<Vec<_>>) = Default::default();
        let (mut fixed, mut turned): (Vec<Vec<f64>>, Vec<Vec<f64>>) = Default::default();
        let (mut forms, mut known_forms) = (Vec::new(), FxHashMap::<Vec<i64>, u32>::default());
        for Candidate { id, precoder, .. } in candidates.iter().filter(|c| c.columns.len() == rank)
        {
            let turn = phase(precoder[(1, 0)] * precoder[(0, 0)].conj());
            let mut origin = steer(*precoder, turn.conj());
            for mut column in origin.columns_mut() {
                column *= phase(column[0]).conj();
            }
            let identity = origin.iter().flat_map(|w| [key(w.re), key(w.im)]).collect();
            let set = *known.entry(identity).or_insert(angles.len());
            if set == angles.len() {
                angles.push(Vec::new());
                members.push(Vec::new());
                let quarter = forms_of(steer(origin.view(), Complex64::I).view());
                for (cosine, sine) in forms_of(origin.view()).iter().zip(&quarter) {
                    let identity = cosine.iter().chain(sine).copied().map(key).collect();
                    forms.push(*known_forms.entry(identity).or_insert_with(|| {
                        fixed.push(FIXED.map(|k| cosine[k]).into());
                        turned.extend([cosine, sine].map(|form| STEERED.map(|k| form[k]).into()));
                        fixed.len() as u32 - 1
                    }));
                }
            }
            angles[set].push([turn.re, turn.im].map(T::of));
            members[set].push(*id);
        }
        (Self { angles, forms, fixed: grouped(&fixed), turned: grouped(&turned) }, members.concat())
    }

    /// The number of F, padding included.
    fn len(&self) -> usize {
        (self.fixed.len() + self.turned.len()) / FIXED.len() * WIDTH
    }

    /// Computes the F in `scratch`, which starts with the still and the turning coordinates.
    #[inline(always)]
    fn bases<'s, V: Vector<Real = T>>(&self, simd: V::Simd, scratch: &'s mut [V]) -> [&'s [V]; 2] {
        let (r, mut rest) = scratch.split_at_mut(PORTS * PORTS);
        let mut bases: [&[V]; 2] = [&[], &[]];
        for (half, forms) in [&self.fixed, &self.turned].into_iter().enumerate() {
            let groups = forms.as_chunks::<8>().0;
            let r = &r[8 * half..][..8];
            let out = take(&mut rest, groups.len() * WIDTH);
            for (group, out) in groups.iter().zip(out.as_chunks_mut().0) {
                *out = summed(simd, group, r, [V::constant(simd, 0.0); WIDTH]);
            }
            bases[half] = out;
        }
        bases
    }
}

impl<T: Real> SteeredForms<T> {
    /// `None` unless there are four ports.
    pub fn new(ports: usize, candidates: &[Candidate]) -> Option<Self> {
        (ports == PORTS).then(|| {
            let (singles, rank_one) = OfRank::new(candidates, 1);
            let (pairs, multilayer) = OfRank::new(candidates, 2);
            Self { singles, pairs, order: Order { multilayer, rank_one } }
        })
    }

    /// Multiplications for one vector of channels.
    pub fn operations(&self, rx: usize) -> usize {
        let bases = (self.singles.len() + self.pairs.len()) * FIXED.len();
        2 * PORTS * PORTS * rx
            + bases
            + 2 * self.order.rank_one.len()
            + 12 * self.order.multilayer.len()
    }

    /// The vectors that it works in.
    pub fn scratch_len(&self) -> usize {
        PORTS * PORTS + self.singles.len().max(self.pairs.len())
    }

    /// Leaves the coordinates of `h` in `scratch`.
    #[inline(always)]
    pub fn prepare<V: Vector>(simd: V::Simd, h: &[Cx<V>], scratch: &mut [V]) {
        let mut r = [V::constant(simd, 0.0); PORTS * PORTS];
        match h.len() / PORTS {
            2 => coordinates(simd, &h[..2 * PORTS], 2, &mut r),
            rx => coordinates(simd, h, rx, &mut r),
        }
        for k in 0..FIXED.len() {
            (scratch[k], scratch[FIXED.len() + k]) = (r[FIXED[k]], r[STEERED[k]]);
        }
    }

    /// Writes the gains at rank 2 or, to `MULTIPLY`, multiplies what is there by them.
    #[inline(always)]
    pub fn score_pairs<V: Vector<Real = T>, const MULTIPLY: bool>(
        &self,
        gain: Gain<V>,
        scratch: &mut [V],
        mut gains: &mut [V],
    ) {
        let simd = gain.simd;
        let [fixed, turned] = self.pairs.bases(simd, scratch);
        let turned = turned.as_chunks::<2>().0;
        for (angles, &forms) in self.pairs.angles.iter().zip(self.pairs.forms.as_chunks().0) {
            let [p, q, re, im] = forms.map(|form| form as usize);
            let fixed = [fixed[p] + gain.diagonal, fixed[q] + gain.diagonal, fixed[re], fixed[im]];
            let turned = [turned[p], turned[q], turned[re], turned[im]];
            let (twos, last) = take(&mut gains, angles.len()).as_chunks_mut::<2>();
            for (out, [a, b]) in twos.iter_mut().zip(angles.as_chunks().0) {
                let [a, b] = gain.of_two_pairs([
                    steered_pair(simd, &fixed, &turned, a),
                    steered_pair(simd, &fixed, &turned, b),
                ]);
                *out = if MULTIPLY { [out[0] * a, out[1] * b] } else { [a, b] };
            }
            if let ([out], Some(angle)) = (last, angles.last()) {
                let (p, q, cross) = steered_pair(simd, &fixed, &turned, angle);
                let own = gain.of_pair(p, q, cross);
                *out = if MULTIPLY { *out * own } else { own };
            }
        }
    }

    /// The same at rank 1.
    #[inline(always)]
    pub fn score_singles<V: Vector<Real = T>, const MULTIPLY: bool>(
        &self,
        gain: Gain<V>,
        scratch: &mut [V],
        mut gains: &mut [V],
    ) {
        let [fixed, turned] = self.singles.bases(gain.simd, scratch);
        for (angles, &form) in self.singles.angles.iter().zip(&self.singles.forms) {
            let [cosine, sine] = turned.as_chunks().0[form as usize];
            let fixed = fixed[form as usize] + gain.offset;
            for (out, angle) in take(&mut gains, angles.len()).iter_mut().zip(angles) {
                let angle = Cx::<V>::splat(gain.simd, angle);
                let own = angle.im.mul_add(sine, angle.re.mul_add(cosine, fixed));
                *out = if MULTIPLY { *out * own } else { own };
            }
        }
    }
}

/// The two diagonal entries of A and its cross term, at one angle.
#[inline(always)]
fn steered_pair<V: Vector>(
    simd: V::Simd,
    fixed: &[V; 4],
    turned: &[[V; 2]; 4],
    angle: &[V::Real; 2],
) -> (V, V, Cx<V>) {
    let angle = Cx::<V>::splat(simd, angle);
    let mut forms = *fixed;
    for k in 0..4 {
        forms[k] = angle.im.mul_add(turned[k][1], angle.re.mul_add(turned[k][0], fixed[k]));
    }
    (forms[0], forms[1], Cx { re: forms[2], im: forms[3] })
}
