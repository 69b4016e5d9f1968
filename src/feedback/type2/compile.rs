//! Compiles a scheme over a Type II codebook.

use super::complete::complete;
use super::levels::PMI_LEVELS;
use super::nonzero::{self, NONZERO};
use super::second_cqi::{SECOND_CQI, SECOND_CQI_OFFSET, SECOND_SUBBAND_CQI};
use crate::codebook::type2::Type2;
use crate::codebook::{Codebook, PmiField, PmiShape};
use crate::error::{Result, ensure, invalid, listed};
use crate::feedback::codec::Repeat::{EvenSubbands, OddSubbands};
use crate::feedback::codec::{Codec, Field, ReportType};
use crate::feedback::definition::{Compiled, Definition};
use crate::feedback::fields::{cqi::CQI, rank::RI};
use crate::feedback::mode::Standard;
use crate::feedback::nr::{Granularity, LI};
use crate::feedback::record::Columns;
use crate::feedback::record::Quantity::{
    self, I2, Li, Nonzero, SecondCqi, SecondSubbandCqi, SubbandCqi,
};
use crate::feedback::signalling::{RankBits, RankCode, Signalling};
use crate::feedback::subbands::Subbands;
use crate::feedback::type2_code::Type2Code;
use crate::link::TimeCqi;
use crate::width::bits_for;

/// Works out the fields of a scheme whose definition has the codebook `source`.
pub fn compile(definition: &Definition, source: &Type2) -> Result<Compiled> {
    let (granularity, has_li) = checked_options(definition, source.has_taps())?;
    // Type II needs a bandwidth that has subbands, even for a wideband report (TS 38.214 5.2.1.4).
    let band = definition.reported_subbands()?;
    let n3 = source.check_subbands(Some(reported_precoders(definition)?))?;
    let subbands =
        if granularity.subband_pmi || granularity.subband_cqi { band } else { Subbands::default() };

    let mut counted = definition.counted_ranks(source.ranks());
    counted.retain(|rank| source.ranks().contains(rank));
    let mut ranks = source.ranks_at(n3);
    ranks.retain(|&rank| rank <= definition.max_rank);
    let offered = listed(&ranks);
    let max_rank = ranks.last().copied().unwrap_or(1);
    ranks.retain(|rank| counted.contains(rank));
    ensure!(
        !ranks.is_empty(),
        "scheme '{}', with its restrictions, has no rank; before them it has [{offered}]",
        definition.name
    );
    let mut codebook = source.clone().with_ranks(&ranks)?;
    for bitmap in
        definition.restrictions.iter().filter_map(|restriction| restriction.bitmap.as_ref())
    {
        codebook = codebook.with_bitmap(bitmap)?;
    }
    let shape = PmiShape { layers: max_rank, subbands: granularity.subband_pmi.then_some(n3) };
    let code = Type2Code::new(codebook.clone(), shape, counted != [1]);
    let types = report_types(definition, granularity, has_li, subbands.count())?;

    let carries = |quantity: Quantity| types.iter().any(|report| report.carries(quantity));
    let counts = PmiField { name: "nonzero", shape: nonzero::shape(&code) };
    let columns = Columns::with_pmi(carries, &subbands, counts, codebook.pmi_fields(shape));
    let rank_code = |&rank: &usize| RankCode {
        ri: counted.iter().filter(|&&lower| lower < rank).count(),
        first_pmi: code.first_pmi(rank),
        nonzero: nonzero::all_values(&code, rank),
        ..RankCode::new(rank, codebook.codewords())
    };
    let signalling = Signalling {
        ranks: ranks.iter().map(rank_code).collect(),
        rank_bits: RankBits { alone: bits_for(counted.len()), ..RankBits::default() },
        type2: Some(code),
        ..Signalling::new(&definition.name, columns, subbands)
    };
    let codec = Codec { prepare: Some(nonzero::count), ..Codec::new(signalling.indexed(), types) };
    Ok(Compiled { codebook: codebook.into(), max_rank, codec })
}

/// Lays out the two parts: Table 6.3.2.1.2-3, and Tables 6.3.2.1.2-4 to -5F.
fn report_types(
    definition: &Definition,
    granularity: Granularity,
    has_li: bool,
    subbands: usize,
) -> Result<Vec<ReportType>> {
    let has_second_cqi = definition.nr.time_cqi == Some(TimeCqi::Two);
    let is_reported = |field: &Field| match field.carries {
        [Li] => has_li,
        [SubbandCqi] => granularity.subband_cqi,
        [SecondCqi] => has_second_cqi,
        [SecondSubbandCqi] => has_second_cqi && granularity.subband_cqi,
        _ => true,
    };
    let subband_cqi = definition.nr.subband_cqi(granularity)?[0];
    let second_subband_cqi = match definition.nr.subband_cqi_bits {
        Some(4) => SECOND_SUBBAND_CQI,
        _ => SECOND_CQI_OFFSET,
    };
    let part_1: &[Field] = &[RI, CQI, subband_cqi, NONZERO];
    let part_2: [&[Field]; 3] = [
        &[LI, PMI_LEVELS[0], SECOND_CQI],
        &[PMI_LEVELS[1], second_subband_cqi.repeated(EvenSubbands)],
        &[PMI_LEVELS[2], second_subband_cqi.repeated(OddSubbands)],
    ];
    let part_1 = ReportType::new("part1", &[part_1], is_reported, subbands);
    let mut part_2 = ReportType::new("part2", &part_2, is_reported, subbands);
    part_2.sized_by = Some(Nonzero);
    part_2.finish = Some(complete);
    Ok(vec![part_1, part_2])
}

/// Returns N3, the number of precoders in the subbands of the reporting band.
fn reported_precoders(definition: &Definition) -> Result<usize> {
    let band = definition.nr.reporting_band.as_ref();
    let mut n3 = 0;
    for (subband, precoders) in definition.precoder_subbands()?.iter().enumerate() {
        if band.is_none_or(|flags| flags[subband]) {
            n3 += precoders.len();
        }
    }
    Ok(n3)
}

/// Refuses the options that Type II lacks. Returns the mode's granularity, and whether the report
/// has a layer indicator.
fn checked_options(definition: &Definition, is_enhanced: bool) -> Result<(Granularity, bool)> {
    let Definition { name, mode, nr, .. } = definition;
    let granularity = match mode.standard {
        Standard::Nr(granularity) if granularity.subband_pmi || !is_enhanced => granularity,
        _ => {
            let others = if is_enhanced { "" } else { "'nr-wideband', 'nr-subband-cqi', " };
            return Err(invalid!(
                "mode is '{}'; for this Type II codebook it must be {others}'nr-subband-pmi' or 'nr-subband'",
                mode.name
            ));
        }
    };
    let (quantity, reported) = nr.quantity()?;
    let has_li = reported.contains(&Li);
    ensure!(
        reported.contains(&I2) && !(has_li && is_enhanced),
        "quantity is '{quantity}'; for scheme '{name}' it must be 'cri-RI-PMI-CQI'{}",
        if is_enhanced { "" } else { " or 'cri-RI-LI-PMI-CQI'" }
    );
    ensure!(
        nr.on_pucch != Some(true),
        "sent_on is 'pucch'; a Type II report goes on PUSCH, since PUCCH can carry only a part 1"
    );
    let resources = nr.resources.unwrap_or(1);
    ensure!(
        resources == 1,
        "resources is {resources}; a Type II report has no CRI, so it must be 1"
    );
    ensure!(
        definition.lists.is_empty()
            && definition.restrictions.iter().all(|r| r.i2_bitmap.is_none()),
        "indices, subband_i2 and i2_bitmap need a grid of precoders, which Type II does not have"
    );
    Ok((granularity, has_li))
}
