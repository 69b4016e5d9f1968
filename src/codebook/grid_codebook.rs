//! A codebook that stores its precoders: for each rank, a grid `[i1, i2]`.

use std::fmt::Display;

use num_complex::Complex64;

use super::grid::Grid;
use super::pmi::{Codebook, Pmi, PmiField, PmiShape};
use super::same::{ROUNDING, first_equal_entries};
use crate::error::{Error, Result, ensure, invalid, listed};
use crate::link::{Codewords, Precoder};
use crate::parallel::{Interrupt, Pace};
use crate::simd::Isa;

/// For each rank, a [`Grid`] of precoders and a mask of those allowed.
#[derive(Debug, Clone, PartialEq)]
pub struct GridCodebook {
    name: String,
    grids: Vec<Grid>,
    codewords: Codewords,
    bitmap_lengths: Vec<usize>,
}

impl GridCodebook {
    /// Makes a codebook with LTE's codeword mapping and no restriction bitmap.
    ///
    /// ```
    /// use csicodebook::codebook::{Grid, GridCodebook, unit_root};
    ///
    /// // Eight beams on two ports, [1; exp(j2π·i2/8)] / √2.
    /// let beams = Grid::from_columns((1, 8), |_, i2| vec![vec![unit_root(0, 8), unit_root(i2, 8)]])?;
    /// let codebook = GridCodebook::new("8-PSK", vec![beams])?;
    /// assert_eq!((codebook.ports(), codebook.ranks()), (2, vec![1]));
    /// # Ok::<(), csicodebook::error::Error>(())
    /// ```
    pub fn new(name: impl Into<String>, mut grids: Vec<Grid>) -> Result<Self> {
        grids.sort_by_key(Grid::rank);
        ensure!(!grids.is_empty(), "precoders is empty; a codebook needs at least one rank");
        for pair in grids.windows(2) {
            let low = &pair[0];
            let high = &pair[1];
            ensure!(low.rank() != high.rank(), "precoders has rank {} twice", low.rank());
            ensure!(
                low.ports() == high.ports(),
                "precoders[{}] has {} ports but precoders[{}] has {}; all ranks must have the same",
                low.rank(),
                low.ports(),
                high.rank(),
                high.ports()
            );
            let names = |grid: &Grid| listed(grid.indices().iter().map(|(name, _)| name));
            ensure!(names(low) == names(high), "all ranks must have the indices {}", names(low));
        }
        Self { name: name.into(), grids, codewords: Codewords::LTE, bitmap_lengths: Vec::new() }
            .nonempty("the mask")
    }

    /// Returns the same codebook under another name.
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Returns the same codebook with another layer mapping.
    pub fn with_codewords(self, codewords: Codewords) -> Self {
        Self { codewords, ..self }
    }

    /// Declares the lengths of the restriction bitmaps whose bits the grids name, longest first.
    pub fn with_bitmap_lengths(self, bitmap_lengths: Vec<usize>) -> Self {
        Self { bitmap_lengths, ..self }
    }

    /// Returns the name, for messages and summaries.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the number of transmit antenna ports.
    pub fn ports(&self) -> usize {
        self.grids[0].ports()
    }

    /// Returns how the layers are shared among codewords.
    pub fn codewords(&self) -> Codewords {
        self.codewords
    }

    /// Returns the lengths of its restriction bitmaps; none for a codebook that no standard
    /// restricts.
    pub fn bitmap_lengths(&self) -> &[usize] {
        &self.bitmap_lengths
    }

    /// Returns the ranks that have an allowed precoder, ascending.
    pub fn ranks(&self) -> Vec<usize> {
        self.grids.iter().filter(|grid| grid.any_allowed()).map(Grid::rank).collect()
    }

    /// Returns every grid by ascending rank, wholly masked ones included.
    pub fn grids(&self) -> &[Grid] {
        &self.grids
    }

    /// Returns the grid of a rank, even if it is wholly masked.
    pub fn grid(&self, rank: usize) -> Result<&Grid> {
        self.grids.iter().find(|grid| grid.rank() == rank).ok_or_else(|| self.unknown_rank(rank))
    }

    fn unknown_rank(&self, rank: impl Display) -> Error {
        let ranks = listed(self.grids.iter().map(Grid::rank));
        invalid!("rank {rank} is not in codebook '{}', whose ranks are {ranks}", self.name)
    }

    /// Masks every precoder for which `keep(grid, i1, i2)` is false. `cause` names the argument
    /// to blame if nothing is left.
    pub fn masked(&self, cause: &str, keep: impl Fn(&Grid, usize, usize) -> bool) -> Result<Self> {
        let grids = self.grids.iter().map(|g| g.masked(|i1, i2| keep(g, i1, i2))).collect();
        Self { grids, ..self.clone() }.nonempty(cause)
    }

    /// Keeps the listed indices of the listed ranks. Other ranks stay as they are.
    ///
    /// ```
    /// use csicodebook::codebook::{Subset, lte_4tx};
    ///
    /// let fewer = lte_4tx()?.subsample(&[Subset { rank: 1, i1: None, i2: Some(vec![0, 8]) }])?;
    /// assert_eq!(fewer.grid(1)?.allowed_indices(), [(0, 0), (0, 8)]);
    /// # Ok::<(), csicodebook::error::Error>(())
    /// ```
    pub fn subsample(&self, subsets: &[Subset]) -> Result<Self> {
        let mut grids = self.grids.clone();
        for Subset { rank, i1, i2 } in subsets {
            let grid = self.grid(*rank)?;
            let flags = |name: &str, indices: &Option<Vec<usize>>, len: usize| {
                let mut is_kept = vec![indices.is_none(); len];
                for &index in indices.iter().flatten() {
                    ensure!(
                        index < len,
                        "subsets[{rank}] has {name} = {index}; at rank {rank} it must be in 0..{}",
                        len - 1
                    );
                    is_kept[index] = true;
                }
                Ok(is_kept)
            };
            let i1s = flags("i1", i1, grid.n_i1())?;
            let i2s = flags("i2", i2, grid.n_i2())?;
            let grid = &mut grids[self.grids.partition_point(|grid| grid.rank() < *rank)];
            *grid = grid.masked(|i1, i2| i1s[i1] && i2s[i2]);
        }
        Self { grids, ..self.clone() }.nonempty("subsets")
    }

    /// Applies the standard's codebook subset restriction. `bitmap[k]` is bit a_k; missing bits
    /// forbid.
    pub fn restrict(&self, bitmap: &[bool]) -> Result<Self> {
        self.check_has_bitmap()?;
        self.masked("bitmap", |grid, i1, i2| grid.passes(bitmap, i1, i2))
    }

    /// Refuses a codebook that no standard restricts.
    pub fn check_has_bitmap(&self) -> Result<()> {
        ensure!(
            !self.bitmap_lengths.is_empty(),
            "no standard defines a bitmap for codebook '{}'; use subsample instead",
            self.name
        );
        Ok(())
    }

    /// Masks each precoder that `preferred`, a subset of this codebook, allows only under another
    /// index. A tie between the two indices then goes to the preferred one.
    pub fn preferring(&self, preferred: &Self, interrupt: &Interrupt) -> Result<Self> {
        let mask = |grid: &Grid| {
            let kept = preferred.grid(grid.rank())?.allowed();
            let mut indices = grid.allowed_indices();
            ensure!(kept.dim() == grid.allowed().dim(), "the two codebooks have different grids");
            // With the preferred ones first, a duplicate of one of them has it as its first equal.
            indices.sort_by_key(|&at| !kept[at]);
            let precoders: Vec<_> = indices.iter().map(|&(i1, i2)| grid.precoder(i1, i2)).collect();
            let firsts = first_equal_entries(&precoders, ROUNDING, &mut Pace::new(interrupt))?;
            let mut stays = kept.to_owned();
            for (&at, &first) in indices.iter().zip(&firsts) {
                stays[at] |= !kept[indices[first]];
            }
            Ok(grid.masked(|i1, i2| stays[(i1, i2)]))
        };
        Ok(Self { grids: self.grids.iter().map(mask).collect::<Result<_>>()?, ..self.clone() })
    }

    /// Refuses a codebook that has no allowed precoder, and blames `cause` for it.
    fn nonempty(self, cause: &str) -> Result<Self> {
        ensure!(
            self.grids.iter().any(Grid::any_allowed),
            "{cause} leaves no precoder of codebook '{}'; at least one must stay allowed",
            self.name
        );
        Ok(self)
    }
}

/// The PMI is `i1`, and an `i2` for each subband. It names no precoder if `i2` is -1, or if its
/// rank has none. A masked precoder is rebuilt like any other.
impl Codebook for GridCodebook {
    fn ports(&self) -> usize {
        self.ports()
    }

    fn codewords(&self) -> Codewords {
        self.codewords
    }

    fn pmi_fields(&self, shape: PmiShape) -> Vec<PmiField> {
        let i2 = PmiField { name: "i2", shape: shape.subbands.into_iter().collect() };
        vec![PmiField { name: "i1", shape: Vec::new() }, i2]
    }

    #[inline]
    fn precoder(
        &self,
        pmi: Pmi,
        subband: usize,
        _: Isa,
        _: &mut Vec<Complex64>,
    ) -> Result<Precoder<'_>> {
        const I1: usize = 0;
        const I2: usize = 1;
        let grid = self.grids.iter().find(|grid| grid.rank() as i64 == pmi.rank());
        let is_absent = || pmi.field(I2)[subband] == -1 || !grid.is_some_and(Grid::any_allowed);
        if pmi.may_be_absent() && is_absent() {
            return Ok(Precoder::NONE);
        }
        let grid = grid.ok_or_else(|| self.unknown_rank(pmi.rank()))?;
        let i1 = pmi.index(I1, 0, grid.n_i1())?;
        let i2 = pmi.index(I2, subband, grid.n_i2())?;
        Ok(grid.matrix(i1, i2))
    }
}

/// The indices to keep at one rank; `None` keeps an axis whole.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject), pyo3(from_item_all))]
pub struct Subset {
    /// The rank that the lists belong to.
    pub rank: usize,
    /// The values of the first index.
    pub i1: Option<Vec<usize>>,
    /// The values of the second index.
    pub i2: Option<Vec<usize>>,
}
