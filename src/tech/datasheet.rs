//! Adds what Liberty and LEF files say to the cells that were read as transistors.

use super::Library;
use super::lef::Areas;
use super::liberty::{Liberty, Marks};

pub fn apply(library: &mut Library, liberty: &Liberty, lef: &Areas) {
    let sequential = library.sequential.iter_mut().flat_map(|it| &mut it.cell);
    for cell in library.cells.iter_mut().chain(sequential) {
        let described = liberty.cell(&cell.name);
        let drawn_um2 = lef.get(&cell.name.to_lowercase()).copied();
        if let Some(area_um2) = drawn_um2.or(described.and_then(|it| it.area_um2)) {
            cell.area_um2 = area_um2;
        }
        cell.is_special_purpose |= described.is_some_and(|it| it.marks != Marks::default());
    }
}
