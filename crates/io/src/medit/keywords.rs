//! Medit's keywords, by name and by their codes in binary files.

use polyflux_mesh::Shape::{
    self, Hexahedron, Pyramid, Quadrangle, Segment, Tetrahedron, Triangle, Wedge,
};

/// A kind of element: its shape and its degree, from 1 to 4.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Element {
    pub(super) shape: Shape,
    degree: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Section {
    Dimension,
    Vertices,
    Elements(Element),
    /// Where in an element each of its nodes lies.
    Ordering(Element),
    Periodic,
    /// Cells that cannot be read. To skip them would leave a hole.
    UnreadCells,
    End,
}

/// For each shape: its keyword, and for degrees 1 to 4 the codes of its elements and of their orderings.
#[rustfmt::skip]
const SHAPES: [(Shape, &str, [i64; 4], [i64; 4]); 10] = [
    (Segment, "edges", [5, 25, 92, 93], [141, 127, 128, 142]),
    (Triangle, "triangles", [6, 24, 90, 91], [143, 129, 130, 144]),
    (Quadrangle, "quadrilaterals", [7, 27, 88, 89], [145, 131, 132, 146]),
    (Quadrangle, "quadrangles", [7, 27, 88, 89], [145, 131, 132, 146]),
    (Tetrahedron, "tetrahedra", [8, 30, 96, 97], [147, 133, 134, 148]),
    (Pyramid, "pyramids", [49, 87, 100, 101], [149, 135, 136, 150]),
    (Wedge, "prisms", [9, 86, 102, 103], [151, 137, 138, 152]),
    (Wedge, "pentahedra", [9, 86, 102, 103], [151, 137, 138, 152]),
    (Hexahedron, "hexahedra", [10, 33, 98, 99], [153, 139, 140, 154]),
    (Hexahedron, "hexaedra", [10, 33, 98, 99], [153, 139, 140, 154]),
];

/// The last code of the keywords that are known here. A later one may stand for cells.
pub(super) const LAST_CODE: i64 = 198;

impl Section {
    pub(super) fn named(word: &[u8]) -> Option<Self> {
        let word = std::str::from_utf8(word)
            .ok()
            .filter(|word| word.starts_with(char::is_alphabetic))?;
        match word.to_ascii_lowercase().as_str() {
            "dimension" => Some(Self::Dimension),
            "vertices" => Some(Self::Vertices),
            "end" => Some(Self::End),
            word if word.starts_with("periodic") => Some(Self::Periodic),
            word if word.contains("polygon") || word.contains("polyhedra") => {
                Some(Self::UnreadCells)
            }
            word => (SHAPES.iter())
                .find_map(|&(shape, stem, ..)| Self::of_shape(shape, word.strip_prefix(stem)?)),
        }
    }

    /// From what follows the shape in a keyword: nothing, `p2`, or `q3ordering`.
    fn of_shape(shape: Shape, suffix: &str) -> Option<Self> {
        if suffix.is_empty() {
            return Some(Self::Elements(Element { shape, degree: 1 }));
        }
        let suffix = suffix.strip_prefix(['p', 'q'])?;
        let digits = suffix.trim_end_matches("ordering");
        Some(match digits.parse().ok()? {
            degree @ 1..=4 if digits == suffix => Self::Elements(Element { shape, degree }),
            degree @ 1..=4 => Self::Ordering(Element { shape, degree }),
            _ => Self::UnreadCells,
        })
    }

    pub(super) fn coded(code: i64) -> Option<Self> {
        match code {
            3 => Some(Self::Dimension),
            4 => Some(Self::Vertices),
            46 | 47 => Some(Self::UnreadCells),
            54 => Some(Self::End),
            82..=85 => Some(Self::Periodic),
            _ => SHAPES.iter().find_map(|&(shape, _, elements, orderings)| {
                let among = |codes: [i64; 4]| {
                    let degree = 1 + codes.iter().position(|&own| own == code)?;
                    Some(Element { shape, degree })
                };
                (among(elements).map(Self::Elements)).or(among(orderings).map(Self::Ordering))
            }),
        }
    }
}

impl Element {
    pub(super) fn node_count(self) -> usize {
        let n = self.degree + 1;
        match self.shape {
            Segment => n,
            Triangle => n * (n + 1) / 2,
            Quadrangle => n * n,
            Tetrahedron => n * (n + 1) * (n + 2) / 6,
            Pyramid => n * (n + 1) * (2 * n + 1) / 6,
            Wedge => n * n * (n + 1) / 2,
            _ => n * n * n,
        }
    }

    /// The indices by which an ordering names each corner: barycentric in a simplex, and along the axes otherwise.
    pub(super) fn corner_indices(self) -> Vec<Vec<i64>> {
        #[rustfmt::skip]
        let corners: &[&[i64]] = match self.shape {
            Segment => &[&[0], &[1]],
            Triangle => &[&[1, 0, 0], &[0, 1, 0], &[0, 0, 1]],
            Quadrangle => &[&[0, 0], &[1, 0], &[1, 1], &[0, 1]],
            Tetrahedron => &[&[1, 0, 0, 0], &[0, 1, 0, 0], &[0, 0, 1, 0], &[0, 0, 0, 1]],
            Pyramid => &[&[0, 0, 0], &[1, 0, 0], &[1, 1, 0], &[0, 1, 0], &[0, 0, 1]],
            Wedge => &[&[1, 0, 0, 0], &[0, 1, 0, 0], &[0, 0, 1, 0], &[1, 0, 0, 1], &[0, 1, 0, 1], &[0, 0, 1, 1]],
            _ => &[&[0, 0, 0], &[1, 0, 0], &[1, 1, 0], &[0, 1, 0], &[0, 0, 1], &[1, 0, 1], &[1, 1, 1], &[0, 1, 1]],
        };
        let scaled = |corner: &&[i64]| {
            corner
                .iter()
                .map(|index| index * self.degree as i64)
                .collect()
        };
        corners.iter().map(scaled).collect()
    }
}
