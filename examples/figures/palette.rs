//! Smaller PNG files, by a palette of few colours.

use std::collections::BTreeMap;

use png::{BitDepth, ColorType, Compression, Decoder, Encoder, FilterType};

use crate::Result;

type Rgb = [u8; 3];

/// The same picture, from an RGBA file, in at most `colors` colours.
pub(crate) fn reduce(png: &[u8], colors: u8) -> Result<Vec<u8>> {
    let mut reader = Decoder::new(png).read_info()?;
    let mut bytes = vec![0; reader.output_buffer_size()];
    let frame = reader.next_frame(&mut bytes)?;
    let runs: Vec<(Rgb, usize)> = (bytes.as_chunks::<4>().0.chunk_by(|a, b| a == b))
        .map(|run| ([run[0][0], run[0][1], run[0][2]], run.len()))
        .collect();
    let mut counts = BTreeMap::new();
    for &(color, length) in &runs {
        *counts.entry(color).or_insert(0) += length;
    }
    let (palette, nearest) = choose(&counts, colors);
    let mut indices = Vec::new();
    for (color, length) in runs {
        indices.resize(indices.len() + length, nearest[&color]);
    }

    let mut file = Vec::new();
    let mut encoder = Encoder::new(&mut file, frame.width, frame.height);
    encoder.set_color(ColorType::Indexed);
    encoder.set_depth(BitDepth::Eight);
    encoder.set_palette(palette.concat());
    encoder.set_filter(FilterType::NoFilter);
    encoder.set_compression(Compression::Best);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&indices)?;
    writer.finish()?;
    Ok(file)
}

/// A palette, and the entry nearest to each colour.
///
/// Each new entry is the colour that the palette serves worst, by its number of pixels times its
/// squared distance from the nearest entry. The first is thus the most common one.
fn choose(counts: &BTreeMap<Rgb, usize>, size: u8) -> (Vec<Rgb>, BTreeMap<Rgb, u8>) {
    struct Shade {
        color: Rgb,
        pixels: u64,
        entry: u8,
        distance: u64,
    }
    let mut shades: Vec<_> = (counts.iter())
        .map(|(&color, &pixels)| Shade {
            color,
            pixels: pixels as u64,
            entry: 0,
            distance: u32::MAX.into(),
        })
        .collect();
    let mut palette = Vec::new();
    for entry in 0..size {
        let worst = shades
            .iter()
            .max_by_key(|shade| shade.pixels * shade.distance);
        let Some(&Shade { color, .. }) = worst else {
            break;
        };
        palette.push(color);
        for shade in &mut shades {
            let square = |i: usize| u64::from(shade.color[i].abs_diff(color[i])).pow(2);
            let distance = square(0) + square(1) + square(2);
            if distance < shade.distance {
                shade.entry = entry;
                shade.distance = distance;
            }
        }
    }
    let nearest = shades.iter().map(|shade| (shade.color, shade.entry));
    (palette, nearest.collect())
}
