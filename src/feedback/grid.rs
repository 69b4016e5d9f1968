//! Compiles a scheme over a grid of precoders: its index lists, its mask and its codec.
//!
//! Three sets of ranks appear here. The *offered* ranks have something to signal before any
//! restriction. The *sizing* ranks set the length of a report. The ranks that can be *signalled*
//! are those of both kinds that the handset supports and that the subset restriction does not
//! empty.

use super::codec::{Codec, ReportType};
use super::definition::{Compiled, Definition, IndexCodes, Restriction};
use super::index_code::IndexCode;
use super::mode::Timing;
use super::record::Columns;
use super::record::Quantity::{self, Cqi, I1, I2, Pti, SubbandI2};
use super::signalling::{RankBits, RankCode, Signalling};
use super::subbands::Subbands;
use crate::codebook::{Codewords, Grid, GridCodebook};
use crate::error::{Result, ensure};
use crate::width::bits_for;

/// Works out the fields of a scheme whose definition has the codebook `configured`.
pub fn compile(definition: &Definition, configured: &GridCodebook) -> Result<Compiled> {
    let Definition { name, mode, .. } = definition;
    let codebook = match mode.is_nr() {
        true => definition.nr.codebook(configured)?,
        false => configured.clone(),
    };
    let (subbands, types) = lay_out(definition)?;
    check_lists(definition, &codebook)?;
    for restriction in &definition.restrictions {
        check_restriction(definition, configured, restriction)?;
    }

    let mut codes = Vec::new();
    let mut offered = Vec::new();
    for grid in codebook.grids() {
        let code = rank_code(definition, grid, codebook.codewords(), &types)?;
        let has_precoder = grid.any_allowed() && code.i1.span() > 0 && code.i2.span() > 0;
        if has_precoder || code.is_transmit_diversity() {
            offered.push(code.rank);
        }
        codes.push(code);
    }
    let max_rank = highest_rank(&offered, definition.max_rank);
    let has_pmi = carries(&types, I1);
    let signalling = Signalling {
        resources: definition.nr.resources.unwrap_or(1),
        rank_bits: number_ranks(definition, &codebook, &mut codes, &offered, has_pmi),
        // A report on one subband assumes i1 and, if it has no i2 of its own, the band's.
        subbands_assume: match mode.timing {
            Timing::Subband => &[I1, I2],
            Timing::Pti => &[I1],
            _ => &[],
        },
        picks_reports: carries(&types, Pti).then_some(Pti),
        ..Signalling::new(
            name,
            Columns::new(|quantity| carries(&types, quantity), &subbands, &[]),
            subbands,
        )
    };
    let mut codec = Codec::new(signalling, types);

    // Sizes come before the subset restriction, which may empty a rank but changes no field.
    let sizing = sizing_ranks(definition, &offered);
    codes.retain(|code| sizing.contains(&code.rank));
    pad_to_one_length(&codec, &mut codes);
    let allows_diversity = allows_transmit_diversity(&definition.restrictions);
    codes.retain(|code| {
        let is_forbidden = code.is_transmit_diversity() && !allows_diversity;
        let is_usable = code.legal_i1().next().is_some() && !is_forbidden;
        is_usable && code.rank <= max_rank && offered.contains(&code.rank)
    });
    let codebook = match &codes[..] {
        // Transmit diversity has no precoder, but a codebook cannot be empty.
        [only] if only.is_transmit_diversity() => {
            codebook.masked(name, |grid, _, _| grid.rank() > 1).unwrap_or(codebook)
        }
        _ => signalled(&codebook, name, &codes, |code, _| &code.i2)?,
    };
    codec.signalling = Signalling { ranks: codes, ..codec.signalling }.indexed();
    Ok(Compiled { codebook: codebook.into(), max_rank, codec })
}

/// Returns what a report on one subband can signal. `configured` is the definition's codebook, and
/// `wideband` the compiled one. With `or_wideband`, an i1 that has no subband i2 keeps the band's.
pub fn subband_codebook(
    configured: &GridCodebook,
    wideband: &GridCodebook,
    signalling: &Signalling,
    or_wideband: bool,
) -> Result<GridCodebook> {
    let Signalling { name, ranks, .. } = signalling;
    if ranks.iter().all(|code| code.subband_i2 == code.i2) {
        return Ok(wideband.clone());
    }
    // A codebook cannot be empty, so the band's precoders also stand in where no i1 has any.
    let has_any = |code: &RankCode| code.legal_i1().any(|i1| code.has_subband_i2(i1));
    let or_wideband = or_wideband || !ranks.iter().any(has_any);
    signalled(configured, name, ranks, |code, i1| {
        if or_wideband && !code.has_subband_i2(i1) { &code.i2 } else { &code.subband_i2 }
    })
}

fn carries(types: &[ReportType], quantity: Quantity) -> bool {
    types.iter().any(|report| report.carries(quantity))
}

/// Returns the highest of the ascending `ranks` that is at most `limit`, or else 1.
fn highest_rank(ranks: &[usize], limit: usize) -> usize {
    ranks.iter().copied().rfind(|&rank| rank <= limit).unwrap_or(1)
}

/// Returns the subbands that are reported, and the report types over them.
fn lay_out(definition: &Definition) -> Result<(Subbands, Vec<ReportType>)> {
    let over_one_subband = definition.report_types(1)?;
    if over_one_subband.iter().any(ReportType::has_subbands) {
        let subbands = definition.reported_subbands()?;
        let types = definition.report_types(subbands.count())?;
        return Ok((subbands, types));
    }
    // A wideband report suits a bandwidth without subbands, unless a reporting band names some.
    if definition.nr.reporting_band.is_some() {
        definition.reported_subbands()?;
    }
    Ok((Subbands::default(), over_one_subband))
}

/// Refuses lists of a rank that the codebook lacks, and subband lists that the mode never uses.
fn check_lists(definition: &Definition, codebook: &GridCodebook) -> Result<()> {
    let Definition { name, mode, .. } = definition;
    for lists in &definition.lists {
        codebook.grid(lists.rank)?;
        ensure!(
            lists.subband_i2.is_none() || mode.timing == Timing::Pti,
            "scheme '{name}' has a subband i2 list; that needs 'mode2-1' and a codebook with an i1"
        );
    }
    Ok(())
}

/// Refuses a restriction that the mode, or the codebook that it was `configured` with, cannot have.
fn check_restriction(
    definition: &Definition,
    configured: &GridCodebook,
    restriction: &Restriction,
) -> Result<()> {
    let Definition { name, mode, .. } = definition;
    if restriction.bitmap.is_some() {
        // A report with no PMI replaces the codebook by one on which the bitmap has no effect.
        configured.check_has_bitmap()?;
    }
    // Every rank of NR's restriction sizes the report, so the codebook must know its fields.
    let is_type1 =
        configured.codewords() == Codewords::NR && !configured.bitmap_lengths().is_empty();
    if mode.is_nr() && is_type1 {
        for &rank in restriction.ranks.iter().flatten() {
            ensure!(
                rank > configured.ports() || configured.grid(rank).is_ok(),
                "rank_bitmap allows rank {rank}, which would size the report; codebook '{}' has \
                 only ranks 1 to {}",
                configured.name(),
                configured.grids().len()
            );
        }
    }
    ensure!(
        restriction.i2_bitmap.is_none() || mode.is_nr(),
        "i2_bitmap is given, but scheme '{name}' does not report NR's quantity 'cri-RI-i1-CQI'"
    );
    Ok(())
}

/// Returns whether no bitmap forbids transmit diversity, which bit 0 governs in open loop.
fn allows_transmit_diversity(restrictions: &[Restriction]) -> bool {
    let mut bitmaps = restrictions.iter().filter_map(|restriction| restriction.bitmap.as_ref());
    bitmaps.all(|bitmap| bitmap.first() == Some(&true))
}

/// Masks the precoders that a restriction forbids in reports of these types.
fn restricted(grid: &Grid, restrictions: &[Restriction], types: &[ReportType]) -> Grid {
    // Networks send the i2 restriction with any quantity, but it limits only the i2 that the CQI
    // of 'cri-RI-i1-CQI' draws at random (TS 38.214 5.2.2.2.1).
    let reports_i2 = carries(types, I2) || carries(types, SubbandI2);
    let draws_i2 = carries(types, I1) && carries(types, Cqi) && !reports_i2;
    grid.masked(|i1, i2| {
        restrictions.iter().all(|Restriction { bitmap, i2_bitmap, .. }| {
            let allows_beams = bitmap.as_ref().is_none_or(|bits| grid.passes(bits, i1, i2));
            let allows_i2 = i2_bitmap.as_ref().is_none_or(|bits| bits.get(i2) == Some(&true));
            allows_beams && (allows_i2 || !draws_i2)
        })
    })
}

/// Works out how the precoders of one rank are signalled, but for the value of the rank itself.
fn rank_code(
    definition: &Definition,
    grid: &Grid,
    codewords: Codewords,
    types: &[ReportType],
) -> Result<RankCode> {
    let Definition { name, mode, restrictions, .. } = definition;
    let rank = grid.rank();
    let IndexCodes { i1, i2, subband_i2 } = definition.index_codes(grid)?;
    let n_i1 = i1.span();
    let n_i2 = i2.span();
    if rank <= definition.max_rank {
        ensure!(
            n_i1 <= 1 || carries(types, I1),
            "scheme '{name}' has {n_i1} values of i1 at rank {rank}, but '{}' has no field for it; \
             use 'submode1' or 'submode2'",
            mode.name
        );
        ensure!(
            n_i2 <= 1 || mode.open_loop.is_none(),
            "scheme '{name}' has {n_i2} values of i2 at rank {rank}, but '{}' reports no PMI; \
             list one",
            mode.name
        );
    }
    let mut code = RankCode {
        i1,
        i2,
        subband_i2,
        i1_parts: grid.indices()[..grid.i1_shape().len()].to_vec(),
        needs_pti: rank > definition.pti_free_up_to,
        allowed: Some(restricted(grid, restrictions, types).allowed().to_owned()),
        ..RankCode::new(rank, codewords)
    };
    let has_precoder = grid.any_allowed() && n_i1 > 0 && n_i2 > 0;
    if !has_precoder && rank == 1 && mode.open_loop.is_some() {
        // Transmit diversity has no precoder. Lists of one entry give its fields no bits.
        code.allowed = None;
        code.i1 = IndexCode::list(&[0]);
        code.i2 = IndexCode::list(&[0]);
        code.subband_i2 = IndexCode::list(&[0]);
    }
    if types.iter().any(|report| report.has_field("pmi")) {
        code.pairs = pairs(grid, &code.i1, &code.i2);
    }
    let first_i2 = |i1| code.i1.value(i1).and(code.legal_i2(&code.i2, i1).next());
    code.first_i2 = (0..grid.n_i1()).map(first_i2).collect();
    Ok(code)
}

/// Lists the precoders of a grid that both lists have and its mask allows, as `i1 * n_i2 + i2`.
fn pairs(grid: &Grid, i1_code: &IndexCode, i2_code: &IndexCode) -> IndexCode {
    let allowed = grid.allowed();
    let i2s = i2_code.indices();
    let mut flat = Vec::new();
    for i1 in i1_code.indices() {
        let allowed_i2s = i2s.iter().filter(|&&i2| allowed[(i1, i2)]);
        flat.extend(allowed_i2s.map(|i2| i1 * grid.n_i2() + i2));
    }
    IndexCode::list(&flat)
}

/// Gives each rank its values of the fields that carry it, and returns those fields' widths.
fn number_ranks(
    definition: &Definition,
    codebook: &GridCodebook,
    codes: &mut [RankCode],
    offered: &[usize],
    has_pmi: bool,
) -> RankBits {
    // TS 36.213 Table 7.2.2-3 sizes report types 5 and 6 for two layers at least.
    let two_or_more = definition.max_rank.max(2);
    let mut bits = RankBits {
        alone: bits_for(highest_rank(offered, definition.max_rank)),
        with_pti: bits_for(highest_rank(offered, two_or_more)),
        with_i1: 0,
    };
    let mut joint_values = 0;
    for code in codes.iter_mut().filter(|code| offered.contains(&code.rank)) {
        code.first_joint = joint_values;
        joint_values += code.i1.span();
        if code.rank <= two_or_more {
            bits.with_i1 = bits_for(joint_values);
        }
    }
    if !definition.mode.is_nr() {
        return bits;
    }
    // TS 38.212 Table 6.3.1.1.2-3: without a PMI, RI is the rank less one whatever is allowed.
    if !has_pmi {
        return RankBits { alone: bits_for(codebook.ports()), ..bits };
    }
    let counted = definition.counted_ranks(&codebook.ranks());
    for code in codes {
        code.ri = counted.iter().filter(|&&rank| rank < code.rank).count();
    }
    RankBits { alone: bits_for(codebook.ports().min(counted.len())), ..bits }
}

/// Returns the ranks that set the length of a report: those of the rank restriction, if there is
/// one.
fn sizing_ranks(definition: &Definition, offered: &[usize]) -> Vec<usize> {
    match definition.mode.is_nr() {
        true => definition.counted_ranks(offered),
        false => definition.restricted_ranks().unwrap_or_else(|| offered.to_vec()),
    }
}

/// Gives each rank the zeros that bring its first report to the length of the longest rank's.
fn pad_to_one_length(codec: &Codec, codes: &mut [RankCode]) {
    let lengths: Vec<_> = codes.iter().map(|code| codec.length(&codec.types[0], code)).collect();
    let longest = lengths.iter().copied().max().unwrap_or(0);
    for (code, length) in codes.iter_mut().zip(lengths) {
        code.padding = longest - length;
    }
}

/// Masks `codebook` to what the ranks allow and, under each i1, to the i2 that `i2_list` has.
fn signalled(
    codebook: &GridCodebook,
    name: &str,
    ranks: &[RankCode],
    i2_list: impl Fn(&RankCode, usize) -> &IndexCode,
) -> Result<GridCodebook> {
    codebook.masked(&format!("scheme '{name}', with its restrictions,"), |grid, i1, i2| {
        let mut precoded = ranks.iter().filter(|code| !code.is_transmit_diversity());
        precoded.find(|code| code.rank == grid.rank()).is_some_and(|code| {
            code.allows_i1(i1) && code.allows(i1, i2) && i2_list(code, i1).value(i2).is_some()
        })
    })
}
