//! Nodes and elements of MSH 2.

use super::elements::ElementReader;
use super::partitions::Owners;
use crate::error::Result;
use crate::limits::Limits;
use crate::raw::{RawMesh, dimension};
use crate::scalar::{F64, I32};
use crate::scan::Scanner;

pub(super) fn nodes(scanner: &mut Scanner, parametric: bool, raw: &mut RawMesh) -> Result<()> {
    let count = scanner.count("nodes")?;
    scanner.line();
    for _ in 0..count {
        raw.point_numbers
            .push(scanner.integer_as(I32, "a node number")?);
        raw.points.push(scanner.point(F64, 3)?);
        if parametric {
            let dimension = scanner.integer_as(I32, "a dimension")?;
            scanner.integer_as(I32, "an entity tag")?;
            for _ in 0..if (1..=2).contains(&dimension) {
                dimension
            } else {
                0
            } {
                scanner.real("a parametric coordinate")?;
            }
        }
        scanner.end_row()?;
    }
    Ok(())
}

pub(super) fn elements(scanner: &mut Scanner, limits: Limits, raw: &mut RawMesh) -> Result<()> {
    let lookup = raw.point_numbers.invert("node")?;
    let mut left = scanner.count("elements")?;
    limits.check_cells(raw.len() + left)?;
    scanner.line();
    let mut current: Option<(i64, ElementReader)> = None;
    let mut owners = Owners::default();
    while left > 0 {
        // Text gives the type and the number of tags for each element, binary for a run of them.
        let number = if scanner.binary.is_none() {
            Some(scanner.integer("an element number")?)
        } else {
            None
        };
        let code = scanner.integer_as(I32, "an element type")?;
        let reader = match &mut current {
            Some((known, reader)) if *known == code => reader,
            other => &mut other.insert((code, ElementReader::new(code, scanner)?)).1,
        };
        let run = if number.is_some() {
            1
        } else {
            scanner.count_as(I32, "elements")?
        };
        left = left
            .checked_sub(run)
            .ok_or_else(|| scanner.error("there are more elements than announced"))?;
        let tags = scanner.count_as(I32, "tags")?;
        for _ in 0..run {
            let number = number.map_or_else(|| scanner.integer_as(I32, "an element number"), Ok)?;
            let physical = if tags > 0 {
                Some(scanner.integer_as(I32, "a tag")?.saturating_abs())
            } else {
                None
            };
            for position in 1..tags {
                let tag = scanner.integer_as(I32, "a tag")?;
                // The tags are the group, the entity, the number of partitions, and the partition that owns it.
                if let (3, 1.., Some(shape)) = (position, tag, reader.shape) {
                    owners.add(dimension(shape), tag);
                }
            }
            reader.read(scanner, I32, &lookup, number, raw)?;
            match (physical, reader.shape) {
                (Some(tag), Some(_)) => raw.tag(raw.len() - 1, tag),
                (Some(tag @ 1..), None) => raw
                    .point_groups
                    .entry(tag)
                    .or_default()
                    .push(reader.nodes[0]),
                _ => {}
            }
        }
    }
    owners.report(None, raw);
    raw.repeats_elements = true;
    Ok(())
}
