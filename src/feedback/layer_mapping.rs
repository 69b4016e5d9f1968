//! The layer mapper.

use crate::codebook::Codewords;
use crate::error::{Result, ensure, invalid};

/// Returns the layers of each of `codewords` codewords: TS 36.211 Table 6.3.3.2-1 and TS 38.211
/// Table 7.3.1.3-1, which agree wherever both are defined.
pub fn layer_counts(rank: usize, codewords: usize) -> Result<Vec<usize>> {
    let (low, high) = match codewords {
        1 => (1, 4),
        2 => (2, 8),
        _ => return Err(invalid!("got {codewords} codewords; give 1 or 2")),
    };
    ensure!(
        (low..=high).contains(&rank),
        "rank is {rank}; with {codewords} codeword(s) it must be in {low}..{high}"
    );
    let mapping = Codewords { single_up_to: if codewords == 1 { high } else { 1 } };
    Ok(mapping.layers(rank)[..codewords].to_vec())
}
