//! One handset's record, as the fields' rules read and change it.

use super::index_code::runs;
use super::record::{ABSENT, Quantity};
use super::signalling::{RankCode, Signalling};

/// A value that a handset cannot send.
pub struct Refusal {
    pub quantity: Quantity,
    /// Its position within the quantity's column.
    pub element: usize,
    pub rule: String,
}

/// A field's value, or why it has none.
pub type Encoded = Result<usize, Box<Refusal>>;

/// What a handset has to report or, in the decoder, what it has reported so far.
pub struct Handset<'a, 'r> {
    pub signalling: &'a Signalling,
    /// The code of the record's rank.
    pub code: &'a RankCode,
    pub record: &'r mut [i64],
    /// The bandwidth part that a report on one subband is about.
    pub part: usize,
    /// In the encoder, the [`Quantity::bit`] of each one that the caller gave. The others take
    /// their defaults. In the decoder it is 0.
    pub given_quantities: u64,
    /// In the encoder, the state that the handset's earlier reports left, if it is known.
    pub last: Option<&'r [i64]>,
}

impl<'a, 'r> Handset<'a, 'r> {
    pub fn new(signalling: &'a Signalling, code: &'a RankCode, record: &'r mut [i64]) -> Self {
        Self { signalling, code, record, part: 0, given_quantities: 0, last: None }
    }

    #[inline(always)]
    pub fn get(&self, quantity: Quantity, element: usize) -> i64 {
        self.record[self.signalling.columns.start(quantity) + element]
    }

    #[inline(always)]
    pub fn set(&mut self, quantity: Quantity, element: usize, value: i64) {
        self.record[self.signalling.columns.start(quantity) + element] = value;
    }

    /// Returns every element of a quantity.
    #[inline(always)]
    pub fn all(&self, quantity: Quantity) -> &[i64] {
        &self.record[self.signalling.columns.of(quantity).range.clone()]
    }

    #[inline(always)]
    pub fn all_mut(&mut self, quantity: Quantity) -> &mut [i64] {
        &mut self.record[self.signalling.columns.of(quantity).range.clone()]
    }

    /// Returns whether the record is the base station's.
    #[inline(always)]
    pub fn is_decoded(&self) -> bool {
        self.given_quantities == 0
    }

    #[inline(always)]
    pub fn is_given(&self, quantity: Quantity) -> bool {
        self.given_quantities & quantity.bit() != 0
    }

    /// Returns a value, and refuses it unless it is in `0..count`.
    #[inline(always)]
    pub fn below(&self, quantity: Quantity, element: usize, count: usize) -> Encoded {
        #[cold]
        fn refusal(quantity: Quantity, element: usize, count: usize) -> Box<Refusal> {
            Box::new(Refusal { quantity, element, rule: format!("it must be in 0..{}", count - 1) })
        }
        let value = self.get(quantity, element) as usize;
        if value < count { Ok(value) } else { Err(refusal(quantity, element, count)) }
    }

    /// Refuses a value that is not among those that the scheme signals, which are `legal`.
    #[cold]
    pub fn unsignalled(&self, quantity: Quantity, element: usize, legal: &str) -> Box<Refusal> {
        let rank = self.code.rank;
        let scheme = &self.signalling.name;
        let rule = format!("at rank {rank} scheme '{scheme}' signals {legal}");
        Box::new(Refusal { quantity, element, rule })
    }

    /// Returns the i1 to report, which may be left out where its list has one entry.
    #[inline(always)]
    pub fn i1(&self) -> Encoded {
        let i1 = match self.is_given(Quantity::I1) {
            true => self.get(Quantity::I1, 0) as usize,
            false => self.code.i1.index(0).unwrap_or(0),
        };
        match self.code.allows_i1(i1) {
            true => Ok(i1),
            false => Err(self.unsignalled(Quantity::I1, 0, &runs(self.code.legal_i1()))),
        }
    }

    /// Takes on a reported rank. The standard leaves open what becomes of the indices: each stays
    /// if the new rank allows it, and else becomes the first that it does.
    #[inline(always)]
    pub fn take_rank(&mut self, code: &'a RankCode) {
        self.code = code;
        if self.get(Quantity::Rank, 0) == code.rank as i64 {
            return;
        }
        self.set(Quantity::Rank, 0, code.rank as i64);
        self.set(Quantity::Pending, 0, 1);
        self.take_cqi(Quantity::Cqi, 0, self.get(Quantity::Cqi, 0));
        self.forget_from(self.signalling.columns.rank_dependent);
        if !code.first_pmi.is_empty() {
            self.all_mut(Quantity::Pmi).copy_from_slice(&code.first_pmi);
            return;
        }
        let kept = Some(self.get(Quantity::I1, 0) as usize).filter(|&i1| code.allows_i1(i1));
        self.take_i1(kept.or_else(|| code.legal_i1().next()).unwrap_or(0));
    }

    /// Takes on an i1 that the rank allows.
    #[inline(always)]
    pub fn take_i1(&mut self, i1: usize) {
        let is_new = self.take_index(Quantity::I1, i1 as i64);
        let is_pending = self.get(Quantity::Pending, 0) | i64::from(is_new);
        self.set(Quantity::Pending, 0, is_pending);
        let code = self.code;
        let i2 = self.get(Quantity::I2, 0) as usize;
        if code.is_transmit_diversity() {
            self.set(Quantity::I2, 0, ABSENT);
        } else if code.i2.value(i2).is_none() || !code.allows(i1, i2) {
            self.set(Quantity::I2, 0, code.first_i2[i1].map_or(ABSENT, |i2| i2 as i64));
        }
    }

    /// Stores a wideband index, and says whether it is new.
    #[inline(always)]
    pub fn take_index(&mut self, quantity: Quantity, index: i64) -> bool {
        let is_new = self.get(quantity, 0) != index;
        self.set(quantity, 0, index);
        if self.signalling.subbands_assume.iter().any(|&assumed| assumed == quantity && is_new) {
            self.forget_from(self.signalling.columns.precoder_dependent);
        }
        is_new
    }

    /// Stores a first codeword's CQI. Until a field says otherwise, a second one is as good.
    #[inline(always)]
    pub fn take_cqi(&mut self, quantity: Quantity, subband: usize, cqi: i64) {
        self.set(quantity, 2 * subband, cqi);
        self.set(quantity, 2 * subband + 1, if self.code.codewords() == 2 { cqi } else { ABSENT });
    }

    /// Marks the record's values from position `start` on as unknown.
    #[inline(always)]
    fn forget_from(&mut self, start: usize) {
        if start < self.record.len() {
            self.record[start..].fill(ABSENT);
        }
    }
}
