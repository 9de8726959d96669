//! Mesh generators by name.

use polyflux_formula::Parameters;
use polyflux_io::AnyMesh;
use polyflux_mesh::Mesh;
use polyflux_meshgen as meshgen;

use super::data::components;
use super::keys::{GENERATORS, generator_keys};
use crate::dimension;
use crate::document::Entry;
use crate::error::{CaseError, Result, choose};

/// A generator with the parameters of a `[mesh]` table.
#[derive(Clone)]
pub(crate) struct Generator<'a> {
    name: &'static str,
    table: &'a Entry,
    parameters: &'a Parameters,
    n: Option<&'a Entry>,
    pub(crate) dimension: usize,
}

impl<'a> Generator<'a> {
    /// A study gives an `n` in place of the table's.
    pub(crate) fn new(
        table: &'a Entry,
        parameters: &'a Parameters,
        n: Option<&'a Entry>,
    ) -> Result<Self> {
        let chosen = table.require("generator")?;
        let &(name, keys) = choose("generator", chosen.text()?, GENERATORS, |g| g.0)
            .map_err(|f| chosen.blame(f))?;
        // What a `--set` of the generator leaves over from the file is no mistake.
        let foreign = generator_keys()
            .into_iter()
            .filter(|key| !keys.contains(key))
            .filter_map(|key| table.get(key));
        if let Some(entry) = foreign
            .into_iter()
            .find(|entry| entry.layer >= chosen.layer || entry.layer > 0)
        {
            return Err(entry
                .error(format!("`{name}` takes only: {}", keys.join(", ")))
                .at(&entry.key_origin));
        }
        let n = n.or(table.get("n"));
        let get = |key: &str| table.get(key).filter(|_| keys.contains(&key));
        let list = [n, get("lower"), get("upper"), get("axes")]
            .into_iter()
            .flatten()
            .find(|entry| entry.is_list());
        let (dimension, by) = match (get("dimension"), list) {
            (Some(entry), _) => (entry.count(parameters, 1)?, entry),
            (None, Some(list)) => (list.items().len(), list),
            (None, None) => (2, chosen),
        };
        if !(1..=dimension::MOST).contains(&dimension) {
            return Err(by.blame(dimension::unsupported(dimension)));
        }
        Ok(Self {
            name,
            table,
            parameters,
            n,
            dimension,
        })
    }

    pub(crate) fn generate<const D: usize>(&self) -> Result<Mesh<D>> {
        let mesh = match self.name {
            "cartesian" => self.cartesian().map(Some),
            "tensor-grid" => self.tensor_grid().map(Some),
            _ => self.family().map(|mesh| mesh?.get().cloned()),
        };
        match mesh {
            Ok(Some(mesh)) => Ok(mesh),
            Ok(None) => Err(self.missing()),
            Err(failure) => Err(self.table.blame(failure)),
        }
    }

    /// The cells along each axis, if they are a grid in which x runs fastest.
    pub(crate) fn grid(&self) -> Option<[usize; 3]> {
        let counts = match self.name {
            "cartesian" | "kershaw" | "perturbed" => self.counts().ok()?,
            "tensor-grid" => (self.axes().ok()?.iter())
                .map(|lines| lines.len().saturating_sub(1))
                .collect(),
            _ => return None,
        };
        (counts.len() <= 3).then(|| [0, 1, 2].map(|axis| counts.get(axis).copied().unwrap_or(1)))
    }

    fn missing(&self) -> CaseError {
        self.table.error(format!(
            "there are no `{}` meshes in dimension {}",
            self.name, self.dimension
        ))
    }

    fn cartesian<const D: usize>(&self) -> Result<Mesh<D>> {
        Ok(meshgen::cartesian_box::<D>(
            components(&self.counts()?),
            components(&self.corner("lower", 0.0)?),
            components(&self.corner("upper", 1.0)?),
        )?)
    }

    fn tensor_grid<const D: usize>(&self) -> Result<Mesh<D>> {
        let axes: [Vec<f64>; D] = components(&self.axes()?);
        Ok(meshgen::tensor_grid(axes)?)
    }

    fn axes(&self) -> Result<Vec<Vec<f64>>> {
        let axes = self.table.require("axes")?;
        axes.by_axis(self.dimension, |axis| {
            axis.each(|x| x.number(self.parameters))
        })
    }

    fn corner(&self, key: &str, default: f64) -> Result<Vec<f64>> {
        match self.table.get(key) {
            Some(entry) => self.each_axis(entry, |x| x.number(self.parameters)),
            None => Ok(vec![default; self.dimension]),
        }
    }

    fn counts(&self) -> Result<Vec<usize>> {
        let missing = || {
            self.table
                .error("`n` is missing")
                .with_help("add it to [mesh], or give --set n=8 to `mesh generate`")
        };
        self.each_axis(self.n.ok_or_else(missing)?, |n| n.count(self.parameters, 0))
    }

    /// A value for each axis, from a list or from one value for all.
    fn each_axis<T: Clone>(
        &self,
        entry: &Entry,
        convert: impl Fn(&Entry) -> Result<T>,
    ) -> Result<Vec<T>> {
        if entry.is_list() {
            entry.by_axis(self.dimension, convert)
        } else {
            Ok(vec![convert(entry)?; self.dimension])
        }
    }

    /// A mesh that is no grid, if the generator has one in this dimension.
    fn family(&self) -> Result<Option<AnyMesh>> {
        if self.dimension > 3 {
            return Ok(None);
        }
        let counts = self.counts()?;
        let n = counts[0];
        if let Some(entry) = self.n.filter(|_| counts.iter().any(|&count| count != n)) {
            return Err(entry.error(format!("`{}` takes the same n along every axis", self.name)));
        }
        let seed = self.count("seed", 0)? as u64;
        Ok(match self.dimension {
            1 => self.in_any_dimension(n, seed)?.map(AnyMesh::One),
            2 => match self.in_any_dimension(n, seed)? {
                Some(mesh) => Some(AnyMesh::Two(mesh)),
                None => Some(AnyMesh::Two(self.plane(n, seed)?)),
            },
            _ => self.in_any_dimension(n, seed)?.map(AnyMesh::Three),
        })
    }

    fn in_any_dimension<const D: usize>(&self, n: usize, seed: u64) -> Result<Option<Mesh<D>>> {
        Ok(Some(match self.name {
            "simplex" => meshgen::simplex(n)?,
            "kershaw" => meshgen::kershaw(n)?,
            "perturbed" => meshgen::perturbed_by(n, self.number("amplitude", 0.2)?, seed)?,
            "voronoi" => meshgen::voronoi(n, self.count("lloyd_steps", 5)?, seed)?,
            _ => return Ok(None),
        }))
    }

    fn plane(&self, n: usize, seed: u64) -> Result<Mesh<2>> {
        Ok(match self.name {
            "delaunay" => return self.delaunay(n, seed),
            "hexagonal" => meshgen::hexagonal(n),
            "acute" => meshgen::acute(n),
            "subdivided" => meshgen::subdivided(n),
            "subdivided-l" => meshgen::subdivided_l(n),
            "flat" => meshgen::flat(n),
            "chessboard" => meshgen::chessboard(n),
            "patch" => meshgen::patch(n, self.count("ratio", 2)?),
            "l-shape" => meshgen::l_shape(n, self.number("alpha", 0.0)?),
            "l-shape-delaunay" => meshgen::l_shape_delaunay(n, seed),
            _ => meshgen::l_shape_corner(n, self.number("alpha", 0.4)?, seed),
        }?)
    }

    /// The unit square, or a polygon with holes that has about n cells along its longer extent.
    fn delaunay(&self, n: usize, seed: u64) -> Result<Mesh<2>> {
        let polygon = |entry: &Entry| {
            entry.each(|point| {
                Ok(components::<f64, 2>(
                    &point.by_axis(2, |x| x.number(self.parameters))?,
                ))
            })
        };
        let holes = self.table.read("holes", |holes| holes.each(polygon))?;
        let outline = match (self.table.read("outline", polygon)?, &holes) {
            (None, None) => return Ok(meshgen::delaunay(n, seed)?),
            (outline, _) => outline.unwrap_or(vec![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]),
        };
        let extent = |axis: usize| {
            let along = outline.iter().map(|point| point[axis]);
            along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
        };
        let size = extent(0).max(extent(1)) / n as f64;
        let domain = holes
            .into_iter()
            .flatten()
            .fold(meshgen::Domain::new(outline), meshgen::Domain::hole);
        Ok(domain.triangulate(size, seed)?)
    }

    fn count(&self, key: &str, default: usize) -> Result<usize> {
        Ok(self
            .table
            .read(key, |entry| entry.count(self.parameters, 0))?
            .unwrap_or(default))
    }

    fn number(&self, key: &str, default: f64) -> Result<f64> {
        Ok(self
            .table
            .read(key, |entry| entry.number(self.parameters))?
            .unwrap_or(default))
    }
}
