//! The periods of an SDC file's clocks.

use super::sdc::{ClockId, ClockKind, Clocks, Sdc};
use index_vec::IndexVec;

/// In the file's unit. Of a generated clock with several masters, the shortest. `None` if one of
/// them has none.
pub fn period(sdc: &Sdc, masters: &IndexVec<ClockId, Clocks>, clock: ClockId) -> Option<f64> {
    let mut shortest: Option<f64> = None;
    let mut ahead = vec![(clock, 1.0)];
    // Generated clocks may form a circle.
    for _ in 0..=sdc.clocks.len() * sdc.clocks.len() {
        let Some((clock, factor)) = ahead.pop() else { return shortest };
        let defined = &sdc.clocks[clock];
        if let ClockKind::Generated { .. } = defined.kind {
            if masters[clock].is_empty() {
                return None;
            }
            let factor = factor * defined.division?;
            ahead.extend(masters[clock].iter().map(|&master| (master, factor)));
            continue;
        }
        let own: f64 = defined.period.as_ref()?.trim().parse().ok()?;
        let period = factor * own;
        if !period.is_finite() || period <= 0.0 {
            return None;
        }
        shortest = Some(shortest.map_or(period, |known| known.min(period)));
    }
    None
}
