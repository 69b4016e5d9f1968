//! Compiles a scheme over a grid of precoders: its index lists, its mask and its codec.

use super::codec::{Codec, ReportType};
use super::definition::{AnyCodebook, Definition};
use super::index_code::{IndexCode, bits_for};
use super::mode::Timing;
use super::record::Columns;
use super::record::Quantity::{self, Cqi, I1, I2, Pti, SubbandI2};
use super::signalling::{RankBits, RankCode, Signalling};
use super::subbands::Subbands;
use crate::codebook::{Codewords, Grid, GridCodebook};
use crate::error::{Result, ensure};

/// The precoders that can be signalled, the most layers that sizes allow for, and the codec.
pub fn compile(
    definition: &Definition,
    source: &GridCodebook,
) -> Result<(AnyCodebook, usize, Codec)> {
    let Definition { name, mode, .. } = definition;
    let whole = match mode.is_nr() {
        true => definition.nr.codebook(source)?,
        false => source.clone(),
    };
    let (subbands, types) = lay_out(definition)?;
    let carries = |quantity| types.iter().any(|report| report.carries(quantity));
    let (mut ranks, offered) = rank_codes(definition, [source, &whole], &types)?;
    let max_rank =
        offered.iter().rfind(|&&rank| rank <= definition.max_rank).map_or(1, |&rank| rank);
    let (rank_bits, sized) = number_ranks(definition, &whole, &mut ranks, &offered, carries(I1));
    let signalling = Signalling {
        resources: definition.nr.resources.unwrap_or(1),
        rank_bits,
        // A report on one subband assumes i1 and, if it has no i2 of its own, the band's.
        subbands_assume: match mode.timing {
            Timing::Subband => &[I1, I2],
            Timing::Pti => &[I1],
            _ => &[],
        },
        picks_reports: carries(Pti).then_some(Pti),
        ..Signalling::new(name, Columns::new(carries, &subbands, &[]), subbands)
    };
    let mut codec = Codec::new(signalling, types);

    // Sizes come before the subset restriction, which may empty a rank but changes no field.
    ranks.retain(|code| sized.contains(&code.rank));
    let lengths: Vec<_> = ranks.iter().map(|code| codec.length(&codec.types[0], code)).collect();
    for (code, length) in ranks.iter_mut().zip(&lengths) {
        code.padding = lengths.iter().max().unwrap_or(length) - length;
    }
    let mut bitmaps = definition.restrictions.iter().filter_map(|r| r.bitmap.as_ref());
    // Bit 0 of an open-loop bitmap governs transmit diversity.
    let diversity = bitmaps.all(|bitmap| bitmap.first() == Some(&true));
    ranks.retain(|code| {
        let is_usable = code.legal_i1().next().is_some() && (code.allowed.is_some() || diversity);
        is_usable && code.rank <= max_rank && offered.contains(&code.rank)
    });
    let codebook = match &ranks[..] {
        // A codebook cannot be empty, and transmit diversity has no precoder.
        [only] if only.allowed.is_none() => whole,
        _ => signalled(&whole, name, &ranks, |code, _| &code.i2)?,
    };
    codec.signalling = Signalling { ranks, ..codec.signalling }.indexed();
    Ok((codebook.into(), max_rank, codec))
}

/// What a report on one subband can signal, given the codebook before and after compiling.
pub fn subband_codebook(
    [whole, masked]: [&GridCodebook; 2],
    signalling: &Signalling,
    or_wideband: bool,
) -> Result<GridCodebook> {
    let Signalling { name, ranks, .. } = signalling;
    if ranks.iter().all(|code| code.subband_i2 == code.i2) {
        return Ok(masked.clone());
    }
    let has_any = |code: &RankCode| code.legal_i1().any(|i1| code.has_subband_i2(i1));
    let or_wideband = or_wideband || !ranks.iter().any(has_any);
    signalled(whole, name, ranks, |code, i1| {
        if or_wideband && !code.has_subband_i2(i1) { &code.i2 } else { &code.subband_i2 }
    })
}

/// The subbands that are reported, and the report types over them.
fn lay_out(definition: &Definition) -> Result<(Subbands, Vec<ReportType>)> {
    let for_one = definition.report_types(1)?;
    let is_wideband = !for_one.iter().any(ReportType::has_subbands);
    let is_needed = !is_wideband || definition.nr.reporting_band.is_some();
    let subbands = if is_needed { definition.reported_subbands()? } else { Subbands::default() };
    match is_wideband {
        true => Ok((Subbands::default(), for_one)),
        false => definition.report_types(subbands.count()).map(|types| (subbands, types)),
    }
}

/// A code for each rank of the `codebook` that is reported in place of `source`, and the ranks that have something to signal.
fn rank_codes(
    definition: &Definition,
    [source, codebook]: [&GridCodebook; 2],
    types: &[ReportType],
) -> Result<(Vec<RankCode>, Vec<usize>)> {
    let Definition { name, mode, lists, restrictions, .. } = definition;
    let carries = |quantity: Quantity| types.iter().any(|report| report.carries(quantity));
    for lists in lists {
        codebook.grid(lists.rank)?;
        ensure!(
            lists.subband_i2.is_none() || mode.timing == Timing::Pti,
            "scheme '{name}' has a subband i2 list; that needs 'mode2-1' and a codebook with an i1"
        );
    }
    for restriction in restrictions {
        if restriction.bitmap.is_some() {
            // A report with no PMI replaces the codebook by one on which the bitmap has no effect.
            source.check_has_bitmap()?;
        }
        // Every rank of NR's restriction sizes the report, so the codebook must know its fields.
        let whole = source;
        let ranks = restriction.ranks.iter().flatten();
        let is_type1 = whole.codewords() == Codewords::NR && !whole.bitmap_lengths().is_empty();
        for rank in ranks.filter(|&&rank| mode.is_nr() && is_type1 && rank <= whole.ports()) {
            ensure!(
                whole.grid(*rank).is_ok(),
                "rank_bitmap allows rank {rank}, which would size the report; codebook '{}' has \
                 only ranks 1 to {}",
                whole.name(),
                whole.grids().len()
            );
        }
        ensure!(
            restriction.i2_bitmap.is_none() || mode.is_nr(),
            "i2_bitmap is given, but scheme '{name}' does not report NR's quantity 'cri-RI-i1-CQI'"
        );
    }
    // Networks send the i2 restriction with any quantity, but it limits only the i2 that the CQI
    // of 'cri-RI-i1-CQI' draws at random (TS 38.214 5.2.2.2.1).
    let draws_i2 = carries(I1) && carries(Cqi) && !carries(I2) && !carries(SubbandI2);
    let mut codes = Vec::new();
    let mut offered = Vec::new();
    for grid in codebook.grids() {
        let rank = grid.rank();
        let mut lists = definition.index_codes(grid)?;
        let n_i1 = lists[0].span();
        let n_i2 = lists[1].span();
        ensure!(
            n_i1 <= 1 || rank > definition.max_rank || carries(I1),
            "scheme '{name}' has {n_i1} values of i1 at rank {rank}, but '{}' has no field for it; \
             use 'submode1' or 'submode2'",
            mode.name
        );
        ensure!(
            n_i2 <= 1 || rank > definition.max_rank || mode.open_loop.is_none(),
            "scheme '{name}' has {n_i2} values of i2 at rank {rank}, but '{}' reports no PMI; list one",
            mode.name
        );
        let kept = grid.masked(|i1, i2| {
            restrictions.iter().all(|restriction| {
                let i2_bitmap = restriction.i2_bitmap.as_ref().filter(|_| draws_i2);
                restriction.bitmap.as_ref().is_none_or(|bitmap| grid.passes(bitmap, i1, i2))
                    && i2_bitmap.is_none_or(|bitmap| bitmap.get(i2) == Some(&true))
            })
        });
        let mut allowed = Some(kept.allowed().to_owned());
        if grid.any_allowed() && n_i1 > 0 && n_i2 > 0 {
            offered.push(rank);
        } else if rank == 1 && mode.open_loop.is_some() {
            (lists, allowed) = (std::array::from_fn(|_| IndexCode::list(&[0])), None);
            offered.push(rank);
        }
        let [i1, i2, subband_i2] = lists;
        let is_joint = types.iter().any(|report| report.has_field("pmi"));
        let mut code = RankCode {
            pairs: if is_joint { pairs(grid, &i1, &i2) } else { IndexCode::default() },
            i1,
            i2,
            subband_i2,
            i1_parts: grid.indices()[..grid.i1_shape().len()].to_vec(),
            needs_pti: rank > definition.pti_free_up_to,
            allowed,
            ..RankCode::new(rank, codebook.codewords())
        };
        let first_i2 = |i1| code.i1.value(i1).and(code.legal_i2(&code.i2, i1).next());
        code.first_i2 = (0..grid.n_i1()).map(first_i2).collect();
        codes.push(code);
    }
    Ok((codes, offered))
}

/// The precoders of a grid that both lists have and its mask allows, as `i1 * n_i2 + i2`.
fn pairs(grid: &Grid, i1: &IndexCode, i2: &IndexCode) -> IndexCode {
    let allowed = grid.allowed();
    let i2s = i2.indices();
    let all = i1.indices().into_iter().flat_map(|i1| i2s.iter().map(move |&i2| (i1, i2)));
    let flat = all.filter(|&at| allowed[at]).map(|(i1, i2)| i1 * grid.n_i2() + i2);
    IndexCode::list(&flat.collect::<Vec<_>>())
}

/// Gives each rank its field values. Returns those fields' widths, and the ranks that size a report.
fn number_ranks(
    definition: &Definition,
    codebook: &GridCodebook,
    codes: &mut [RankCode],
    offered: &[usize],
    has_pmi: bool,
) -> (RankBits, Vec<usize>) {
    let max_rank = definition.max_rank;
    let restricted = definition.restricted_ranks();
    let highest = |limit| offered.iter().copied().rfind(|&rank| rank <= limit).unwrap_or(1);
    // TS 36.213 Table 7.2.2-3 sizes report types 5 and 6 for two layers at least.
    let two_or_more = max_rank.max(2);
    let mut joint_values = 0;
    let mut bits = RankBits::default();
    for code in codes.iter_mut().filter(|code| offered.contains(&code.rank)) {
        code.first_joint = joint_values;
        joint_values += code.i1.span();
        if code.rank <= two_or_more {
            bits.with_i1 = bits_for(joint_values);
        }
    }
    (bits.alone, bits.with_pti) = (bits_for(highest(max_rank)), bits_for(highest(two_or_more)));
    let supported =
        |ranks: &[usize]| ranks.iter().copied().filter(|&rank| rank <= max_rank).collect();
    if !definition.mode.is_nr() {
        return (bits, restricted.unwrap_or_else(|| offered.to_vec()));
    }
    let counted = definition.counted_ranks(&codebook.ranks());
    bits.alone = bits_for(codebook.ports().min(if has_pmi { counted.len() } else { usize::MAX }));
    for code in codes.iter_mut().filter(|_| has_pmi) {
        code.ri = counted.iter().filter(|&&rank| rank < code.rank).count();
    }
    (bits, restricted.unwrap_or_else(|| supported(offered)))
}

/// `codebook`, masked to what the ranks allow and, under each i1, what `list` has.
fn signalled(
    codebook: &GridCodebook,
    name: &str,
    ranks: &[RankCode],
    list: impl Fn(&RankCode, usize) -> &IndexCode,
) -> Result<GridCodebook> {
    codebook.masked(&format!("scheme '{name}', with its restrictions,"), |grid, i1, i2| {
        ranks.iter().find(|code| code.rank == grid.rank()).is_some_and(|code| {
            code.allows_i1(i1) && code.allows(i1, i2) && list(code, i1).value(i2).is_some()
        })
    })
}
