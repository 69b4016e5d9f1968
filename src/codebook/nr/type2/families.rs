//! Each family's table of parameters, the rules on which go together, and its constructor.

use super::basis::{Basis, SpatialChoice};
use super::codebook::{RestrictionForm, Type2};
use super::parameters::{Enhanced, FrequencyBasis, Regular, TapChoice};
use super::report::MAX_LAYERS;
use crate::codebook::nr::type1::RELEASE_19_PANELS;
use crate::error::{Result, ensure, listed};

/// The numbers of antenna ports before Release 19.
const PORTS: [usize; 6] = [4, 8, 12, 16, 24, 32];
/// The numbers of ports that Release 19 adds to further enhanced port selection (5.2.2.2.9a).
const RELEASE_19_SELECTABLE_PORTS: [usize; 2] = [48, 64];
/// The values of N4, `vectorLengthDD`.
const INTERVALS: [usize; 4] = [1, 2, 4, 8];

/// A parameter combination of a codebook whose layers choose their taps.
#[derive(Clone, Copy)]
struct Combination {
    /// L.
    beams: usize,
    /// p in sixteenths, at ranks 1 and 2.
    low_rank_p: usize,
    /// p in sixteenths, at ranks 3 and 4; 0 where those are barred.
    high_rank_p: usize,
    /// β in quarters.
    beta: usize,
}

/// Table 5.2.2.2.5-1. Table 5.2.2.2.6-1, for port selection, is its first six rows.
const ENHANCED: [Combination; 8] = [
    Combination { beams: 2, low_rank_p: 4, high_rank_p: 2, beta: 1 },
    Combination { beams: 2, low_rank_p: 4, high_rank_p: 2, beta: 2 },
    Combination { beams: 4, low_rank_p: 4, high_rank_p: 2, beta: 1 },
    Combination { beams: 4, low_rank_p: 4, high_rank_p: 2, beta: 2 },
    Combination { beams: 4, low_rank_p: 4, high_rank_p: 4, beta: 3 },
    Combination { beams: 4, low_rank_p: 8, high_rank_p: 4, beta: 2 },
    Combination { beams: 6, low_rank_p: 4, high_rank_p: 0, beta: 2 },
    Combination { beams: 6, low_rank_p: 4, high_rank_p: 0, beta: 3 },
];

/// Table 5.2.2.2.10-1.
const DOPPLER: [Combination; 9] = [
    Combination { beams: 2, low_rank_p: 2, high_rank_p: 1, beta: 1 },
    Combination { beams: 2, low_rank_p: 4, high_rank_p: 2, beta: 2 },
    Combination { beams: 4, low_rank_p: 4, high_rank_p: 2, beta: 1 },
    Combination { beams: 4, low_rank_p: 4, high_rank_p: 4, beta: 1 },
    Combination { beams: 4, low_rank_p: 4, high_rank_p: 4, beta: 2 },
    Combination { beams: 4, low_rank_p: 4, high_rank_p: 4, beta: 3 },
    Combination { beams: 4, low_rank_p: 8, high_rank_p: 4, beta: 2 },
    Combination { beams: 6, low_rank_p: 4, high_rank_p: 0, beta: 2 },
    Combination { beams: 6, low_rank_p: 4, high_rank_p: 0, beta: 3 },
];

/// A parameter combination of further enhanced port selection.
#[derive(Clone, Copy)]
struct PortCombination {
    /// M.
    taps: usize,
    /// α in quarters: the share of the ports that are chosen.
    alpha: usize,
    /// β in quarters.
    beta: usize,
    /// The numbers of ports with which it is illegal.
    not_with: &'static [usize],
}

/// Table 5.2.2.2.7-1, and the limits of 5.2.2.2.7 and 5.2.2.2.9a.
const FURTHER_ENHANCED: [PortCombination; 8] = [
    PortCombination { taps: 1, alpha: 3, beta: 2, not_with: &[4, 12] },
    PortCombination { taps: 1, alpha: 4, beta: 2, not_with: &[] },
    PortCombination { taps: 1, alpha: 4, beta: 3, not_with: &[] },
    PortCombination { taps: 1, alpha: 4, beta: 4, not_with: &[] },
    PortCombination { taps: 2, alpha: 2, beta: 2, not_with: &[] },
    PortCombination { taps: 2, alpha: 3, beta: 2, not_with: &[4, 12] },
    PortCombination { taps: 2, alpha: 4, beta: 2, not_with: &[32] },
    PortCombination { taps: 2, alpha: 4, beta: 3, not_with: &[32, 48, 64] },
];

/// Makes `typeII` (5.2.2.2.3) on panel (`n1`, `n2`).
pub fn nr_type2(n1: usize, n2: usize, regular: Regular) -> Result<Type2> {
    let ports = panel_ports(n1, n2, &[])?;
    let codebook = of_subbands(SpatialChoice::Beams { n1, n2 }, ports, regular)?;
    Ok(Type2 { restriction: Some(RestrictionForm::Caps), ..codebook })
}

/// Makes `typeII-PortSelection` (5.2.2.2.4). `step` is the sampling size d.
pub fn nr_type2_ports(ports: usize, step: usize, regular: Regular) -> Result<Type2> {
    check_ports(ports, &[])?;
    let codebook = of_subbands(SpatialChoice::AdjacentPorts { step }, ports, regular)?;
    check_step(step, regular.beams)?;
    Ok(codebook)
}

/// Makes `typeII-r16` (5.2.2.2.5) or, above 32 ports, `eTypeII-r19` (5.2.2.2.5a).
pub fn nr_etype2(n1: usize, n2: usize, combination: usize, r: usize) -> Result<Type2> {
    let ports = panel_ports(n1, n2, &RELEASE_19_PANELS)?;
    let row = legal_row(&ENHANCED, combination, ports, r)?;
    let restriction = Some(RestrictionForm::Caps.unless_release_19(ports));
    Ok(Type2 { restriction, ..of_taps(SpatialChoice::Beams { n1, n2 }, ports, row, r) })
}

/// Makes `typeII-PortSelection-r16` (5.2.2.2.6). `step` is the sampling size d.
pub fn nr_etype2_ports(ports: usize, step: usize, combination: usize, r: usize) -> Result<Type2> {
    check_ports(ports, &[])?;
    let row = legal_row(&ENHANCED[..6], combination, ports, r)?;
    check_step(step, row.beams)?;
    Ok(of_taps(SpatialChoice::AdjacentPorts { step }, ports, row, r))
}

/// Makes `typeII-Doppler-r18` (5.2.2.2.10) or, above 32 ports, `typeII-Doppler-r19` (5.2.2.2.11a).
pub fn nr_doppler(
    n1: usize,
    n2: usize,
    combination: usize,
    intervals: usize,
    r: usize,
) -> Result<Type2> {
    let ports = panel_ports(n1, n2, &RELEASE_19_PANELS)?;
    let row = legal_row(&DOPPLER, combination, ports, r)?;
    ensure!(
        INTERVALS.contains(&intervals),
        "intervals is {intervals}; it must be one of {}",
        listed(INTERVALS)
    );
    Ok(Type2 {
        intervals: Some(intervals),
        restriction: Some(RestrictionForm::ZeroCaps.unless_release_19(ports)),
        ..of_taps(SpatialChoice::Beams { n1, n2 }, ports, row, r)
    })
}

/// Makes `typeII-PortSelection-r17` (5.2.2.2.7) or, above 32 ports, `typeII-FePortSelection-r19`
/// (5.2.2.2.9a). `window` is `valueOfN`.
pub fn nr_fetype2_ports(
    ports: usize,
    combination: usize,
    r: usize,
    window: usize,
) -> Result<Type2> {
    check_ports(ports, &RELEASE_19_SELECTABLE_PORTS)?;
    let is_legal = |number: &usize| !FURTHER_ENHANCED[number - 1].not_with.contains(&ports);
    let legal: Vec<_> = (1..=FURTHER_ENHANCED.len()).filter(is_legal).collect();
    ensure!(
        legal.contains(&combination),
        "combination is {combination}; with {ports} ports it must be one of {}",
        listed(legal)
    );
    let PortCombination { taps, alpha, beta, .. } = FURTHER_ENHANCED[combination - 1];
    check_r(r)?;
    ensure!(window == 2 || window == 4, "window is {window}; it must be 2 or 4");
    if taps == 1 {
        let reason = format!("combination {combination} has only one tap");
        ensure!(r == 1, "r is {r}; {reason}, so it must be 1");
        ensure!(window == 2, "window is {window}; {reason}, so it must stay at its default, 2");
    }
    // L = α·P/2.
    let basis = Basis::new(SpatialChoice::AnyPorts, ports, alpha * ports / 8);
    // Combination 5 on 4 ports chooses two ports, which cannot carry more than two layers.
    let highest_rank = MAX_LAYERS.min(2 * basis.count());
    let enhanced = Enhanced { r, taps: TapChoice::Shared { count: taps, window }, beta };
    Ok(Type2::new(basis, FrequencyBasis::Taps(enhanced), highest_rank))
}

/// Checks the parameters of a codebook that codes each subband, and makes it.
fn of_subbands(choice: SpatialChoice, ports: usize, regular: Regular) -> Result<Type2> {
    let Regular { beams, psk, .. } = regular;
    ensure!(ports > 4 || beams == 2, "beams is {beams}; with 4 ports it must be 2");
    ensure!((2..=4).contains(&beams), "beams is {beams}; it must be one of 2, 3, 4");
    ensure!(psk == 4 || psk == 8, "psk is {psk}; it must be 4 or 8");
    Ok(Type2::new(Basis::new(choice, ports, beams), FrequencyBasis::Subbands(regular), 2))
}

/// Makes a codebook whose layers choose their taps.
fn of_taps(choice: SpatialChoice, ports: usize, row: Combination, r: usize) -> Type2 {
    let Combination { beams, low_rank_p, high_rank_p, beta } = row;
    let enhanced = Enhanced { r, taps: TapChoice::PerLayer { low_rank_p, high_rank_p }, beta };
    let highest_rank = if high_rank_p == 0 { 2 } else { MAX_LAYERS };
    Type2::new(Basis::new(choice, ports, beams), FrequencyBasis::Taps(enhanced), highest_rank)
}

/// Looks up a combination, if it is legal with these `ports` and this R.
fn legal_row(
    table: &[Combination],
    combination: usize,
    ports: usize,
    r: usize,
) -> Result<Combination> {
    check_r(r)?;
    let rows_up_to = |beams| table.partition_point(|row| row.beams <= beams);
    let legal = match ports {
        4 => rows_up_to(2),
        32.. if r == 1 => table.len(),
        _ => rows_up_to(4),
    };
    let rule = if ports == 4 {
        "with 4 ports it must be 1 or 2".into()
    } else if legal == table.len() {
        format!("it must be one of {}", listed(1..=legal))
    } else {
        let needs = if ports > 32 { "r=1" } else { "32 ports and r=1" };
        let others = format!("{} and {}", legal + 1, legal + 2);
        format!("it must be one of {} ({others} need {needs})", listed(1..=legal))
    };
    ensure!((1..=legal).contains(&combination), "combination is {combination}; {rule}");
    Ok(table[combination - 1])
}

fn check_r(r: usize) -> Result<()> {
    ensure!(r == 1 || r == 2, "r is {r}; it must be 1 or 2");
    Ok(())
}

fn check_step(step: usize, count: usize) -> Result<()> {
    ensure!(
        (1..=count).contains(&step),
        "step is {step}; with L = {count} it must be one of {}",
        listed(1..=count)
    );
    Ok(())
}

/// Refuses a number of ports that is neither one of [`PORTS`] nor among the `larger` ones.
fn check_ports(ports: usize, larger: &[usize]) -> Result<()> {
    let legal = [&PORTS, larger].concat();
    ensure!(legal.contains(&ports), "ports is {ports}; it must be one of {}", listed(legal));
    Ok(())
}

/// Returns the ports of a panel, which must be in Table 5.2.2.2.1-2 or among the `larger` ones.
fn panel_ports(n1: usize, n2: usize, larger: &[(usize, usize)]) -> Result<usize> {
    // The table has every panel with N1 ≥ N2.
    let mut panels = Vec::new();
    for half in PORTS.map(|ports| ports / 2) {
        for rows in (1..=half.isqrt()).rev().filter(|&rows| half.is_multiple_of(rows)) {
            panels.push((half / rows, rows));
        }
    }
    panels.extend(larger);
    ensure!(
        panels.contains(&(n1, n2)),
        "(n1, n2) is ({n1}, {n2}); the legal panels are {}",
        listed(panels.iter().map(|panel| format!("{panel:?}")))
    );
    Ok(2 * n1 * n2)
}
