//! Compiles a scheme over a Type II codebook.

use super::shared::{FULL_AMPLITUDE, FULL_REFERENCE_AMPLITUDE};
use super::{enhanced, regular};
use crate::array::Output;
use crate::codebook::type2::{FrequencyBasis, Report, Type2};
use crate::codebook::{Codebook, PmiField, PmiShape};
use crate::error::{Result, ensure, invalid, listed};
use crate::feedback::codec::{Codec, Field, ReportType};
use crate::feedback::definition::{Compiled, Definition};
use crate::feedback::fields::{cqi::CQI, rank::RI};
use crate::feedback::mode::Standard;
use crate::feedback::nr::Granularity;
use crate::feedback::record::Columns;
use crate::feedback::record::Quantity::{self, I2, Li, Nonzero, SubbandCqi};
use crate::feedback::signalling::{RankBits, RankCode, Signalling, Type2Code};
use crate::feedback::subbands::Subbands;
use crate::width::bits_for;

/// Works out the fields of a scheme whose definition has the codebook `source`.
pub fn compile(definition: &Definition, source: &Type2) -> Result<Compiled> {
    let (granularity, has_li) = checked_options(definition, source.has_taps())?;
    ensure!(
        source.intervals().is_none() && source.sizes(1, 1).shared_window.is_none(),
        "this codebook has no reports"
    );
    // Type II needs a bandwidth that has subbands, even for a wideband report (TS 38.214 5.2.1.4).
    let band = definition.reported_subbands()?;
    let n3 = reported_precoders(definition)?;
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
    let code = Type2Code { codebook: codebook.clone(), shape, allows_layers: counted != [1] };

    let mut fields = codebook.pmi_fields(shape);
    let is_reported = |field: &Field| match field.carries {
        [Li] => has_li,
        [SubbandCqi] => granularity.subband_cqi,
        [Nonzero] => true,
        _ => !field.rule.is_list() || fields.iter().any(|of_pmi| of_pmi.name == field.name),
    };
    let report =
        |name, levels: &[&[Field]]| ReportType::new(name, levels, is_reported, subbands.count());
    let layout = match codebook.frequency() {
        FrequencyBasis::Subbands(_) => regular::layout(&code),
        FrequencyBasis::Taps(_) => enhanced::layout(),
    };
    let subband_cqi = definition.nr.subband_cqi(granularity)?[0];
    let part_1 = report("part1", &[&[RI, CQI, subband_cqi, layout.nonzero]]);
    let mut part_2 = report("part2", &layout.levels.each_ref().map(Vec::as_slice));
    part_2.sized_by = Some(Nonzero);
    part_2.finish = Some(layout.finish);
    let types = vec![part_1, part_2];

    fields.push(PmiField { name: "nonzero", shape: layout.nonzero_shape });
    let carries = |quantity: Quantity| types.iter().any(|report| report.carries(quantity));
    let rank_code = |&rank: &usize| RankCode {
        ri: counted.iter().filter(|&&lower| lower < rank).count(),
        first_pmi: first_pmi(&code, rank),
        nonzero: (layout.counts)(&code, rank),
        ..RankCode::new(rank, codebook.codewords())
    };
    let signalling = Signalling {
        ranks: ranks.iter().map(rank_code).collect(),
        rank_bits: RankBits { alone: bits_for(counted.len()), ..RankBits::default() },
        type2: Some(code),
        ..Signalling::new(&definition.name, Columns::new(carries, &subbands, &fields), subbands)
    };
    let codec = Codec { prepare: Some(layout.prepare), ..Codec::new(signalling.indexed(), types) };
    Ok(Compiled { codebook: codebook.into(), max_rank, codec })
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

/// Returns the PMI in which layer l has coefficient l alone.
fn first_pmi(Type2Code { codebook, shape, .. }: &Type2Code, rank: usize) -> Vec<i64> {
    let mut report = Report { rank, ..Report::default() };
    for (l, layer) in report.layers[..rank].iter_mut().enumerate() {
        layer.strongest = l;
        match codebook.frequency() {
            FrequencyBasis::Subbands(_) => {
                layer.k1[l] = FULL_AMPLITUDE;
                layer.k2.fill(1);
            }
            FrequencyBasis::Taps(_) => {
                layer.k1.fill(FULL_REFERENCE_AMPLITUDE);
                layer.k2[l] = FULL_AMPLITUDE;
                layer.bitmap[0] = 1 << l;
                layer.taps = std::array::from_fn(|f| f as u8);
            }
        }
    }
    let room = |field: PmiField| vec![0; field.shape.iter().product()];
    let mut arrays: Vec<_> = codebook.pmi_fields(*shape).into_iter().map(room).collect();
    let mut outputs: Vec<_> = arrays.iter_mut().map(|array| Output::new(array)).collect();
    codebook.write(&report, *shape, 0, &mut outputs);
    arrays.concat()
}
