//! A model discretized by a scheme, with the driver's own terms.

mod terms;

use std::sync::{Arc, OnceLock};

use nalgebra_sparse::CsrMatrix;
use polyflux_mesh::Mesh;

use super::boundary::{Border, BorderValues};
use super::convection::{Convection, Transport, balanced_flows, cell_outflow};
use super::correction::{Memory, Precision};
use super::higher::{CellTerms, require_order};
use super::integrals::{Integrand, Lumped};
use super::local::LocalTerms;
use super::points::Points;
use super::source::{Loads, Source};
use super::ties::{Linker, Network};
use super::{Data, unresolved};
use crate::driver::algebra::{Exchange, diagonal_entry};
use crate::driver::checks::{MaximumPrinciple, coercivity, wide_bore_cells};
use crate::error::{SchemeError, SolveError};
use crate::problem::{BoundaryData, Coefficient, Model, Peaks, Problem, Survey, Time, losses};
use crate::scheme::{Discretization, Feature, Properties, Scheme, Unknowns, Workload, renumbered};
use crate::warning::Warnings;

/// What all solutions of one model by one scheme share. Where Λ or b varies, each iterate has a
/// clone with its own model, discretization and convection.
#[derive(Clone)]
pub(in crate::driver) struct Discrete<const D: usize> {
    pub scheme: String,
    pub properties: Properties,
    /// The scheme, if Λ varies and the driver can keep it.
    pub(super) owned_scheme: Option<Arc<dyn Scheme<D>>>,
    pub model: Model<D>,
    pub discretization: Arc<dyn Discretization<D>>,
    pub border: Arc<Border<D>>,
    pub network: Arc<Network>,
    pub cell_terms: Arc<CellTerms>,
    /// f, where it does not depend on u.
    pub source: Coefficient<f64, D>,
    pub reaction: Arc<Lumped>,
    /// The terms that depend on u at their own place, once they are [prepared](Self::prepare_local).
    pub local: Arc<OnceLock<LocalTerms<D>>>,
    pub transport: Option<Arc<Transport>>,
    /// The function 1, times the weight.
    pub unit: Coefficient<f64, D>,
    pub warnings: Arc<Warnings>,
    pub bounds: Arc<MaximumPrinciple>,
    pub survey: Arc<Survey<D>>,
    pub(super) peaks: Arc<Peaks>,
    pub(super) sources: Arc<Source<D>>,
    flux_source_memory: Arc<Memory>,
    steady_border: Arc<OnceLock<BorderValues>>,
    pub points: Arc<Points>,
    volumes: Arc<OnceLock<Lumped>>,
    coarse_space: Arc<OnceLock<Option<Arc<CsrMatrix<f64>>>>>,
}

impl<const D: usize> Discrete<D> {
    /// Discretizes a problem, and gives the scheme's matrix as well.
    pub(crate) fn new(
        scheme: &dyn Scheme<D>,
        mesh: &Mesh<D>,
        problem: &Problem<D>,
        convection: Convection,
        workload: Workload,
    ) -> Result<(Self, CsrMatrix<f64>), SolveError> {
        let is_in_time = !matches!(workload, Workload::Assembly | Workload::Steady);
        let model = Model::new(mesh, problem)?.in_time(is_in_time);
        let general = model.in_general_position();
        let chosen = scheme.choose(general.as_ref().unwrap_or(&model))?;
        let chosen: Option<Arc<dyn Scheme<D>>> = chosen.map(Arc::from);
        let owned_scheme = (model.given_diffusion().varies())
            .then(|| chosen.clone().or_else(|| scheme.shared()))
            .flatten();
        let scheme = chosen.as_deref().unwrap_or(scheme);
        require_features(scheme, &general.unwrap_or_else(|| model.clone()))?;
        let model = model.for_degree(scheme.properties().degree());
        require_order(scheme, &model, is_in_time)?;
        let footprint = scheme
            .footprint(&model)
            .plus_storage(convection.bytes(&model))
            .plus_storage(renumbered::bytes(scheme, &model));
        polyflux_memory::require("the solve", footprint.bytes(&model, workload))?;
        let discretization = renumbered::discretize(scheme, &model, problem)?;
        let matrix = discretization.matrix();
        require_size(
            "matrix",
            &[matrix.nrows(), matrix.ncols()],
            discretization.unknowns().len(),
        )?;
        let warnings = Warnings::default();
        let survey = Survey::of_cells(mesh);
        unresolved::check_diffusion(&model, &survey, &warnings);
        let flows = match balanced_flows(&model, &warnings) {
            // These flows only lay out the links, and b need not be defined at time 0.
            Err(_) if model.velocity_field().is_some_and(Coefficient::varies) => {
                Some(vec![0.0; model.mesh().face_count()])
            }
            flows => flows?,
        };
        let varies = model.varying_operator().is_some();
        let diagonal = |i: usize| {
            // Beside a term that is not known yet, no Robin condition or contact counts as rigid.
            if varies {
                return 0.0;
            }
            let mesh = model.mesh();
            let cell = || mesh.cell(discretization.unknowns()[i].site().cell(mesh));
            let turnover = flows.as_ref().map(|flows| cell_outflow(cell(), flows).1);
            diagonal_entry(&matrix, i) + turnover.unwrap_or(0.0)
        };
        let border = Border::new(&model, &*discretization, diagonal, &warnings)?;
        let linker = Linker {
            scheme: scheme.name(),
            model: &model,
            discretization: &*discretization,
            unknowns: discretization.unknowns(),
            patches: &border.patches,
            diagonal: &diagonal,
        };
        let network = Network::new(&linker, &border)?;
        unresolved::check_resistances(&model, &warnings);
        let cell_terms = match model.degree() {
            1 => CellTerms::default(),
            _ => CellTerms::new(model.mesh(), &*discretization)?,
        };
        let mut discrete = Self {
            scheme: scheme.name().into(),
            properties: scheme.properties(),
            unit: model.weighted(&Coefficient::new("1", &1.0.into(), mesh)?),
            points: Points::new(&model, &*discretization, is_in_time, &warnings)?.into(),
            owned_scheme,
            source: model.source().without_u(0.0),
            local: Arc::default(),
            model,
            discretization: discretization.into(),
            border: border.into(),
            network: network.into(),
            cell_terms: cell_terms.into(),
            reaction: Arc::default(),
            transport: None,
            warnings: warnings.into(),
            survey: survey.into(),
            peaks: Arc::default(),
            sources: Source::new(is_in_time).into(),
            flux_source_memory: Arc::default(),
            steady_border: Arc::default(),
            bounds: Arc::default(),
            volumes: Arc::default(),
            coarse_space: Arc::default(),
        };
        let reaction = discrete.model.reaction().without_u(0.0);
        discrete.reaction = discrete.multiplier(&discrete.integrand(&reaction))?.into();
        let doubts = losses(&discrete.model, problem, is_in_time)?.into_iter();
        let doubts = doubts.chain(scheme.warnings(&discrete.model));
        let doubts = doubts.chain(wide_bore_cells(&discrete.model, &discrete.properties));
        for warning in doubts.chain(coercivity(&discrete, &matrix)) {
            discrete.warnings.add(&warning.to_string(), warning);
        }
        if let Some(flows) = flows {
            discrete.add_convection(&flows, convection)?;
        }
        let matrix = discrete.with_convection(matrix);
        Ok((discrete, matrix))
    }

    pub(crate) fn mesh(&self) -> &Mesh<D> {
        self.model.mesh()
    }

    pub(crate) fn unknowns(&self) -> &Unknowns<D> {
        self.discretization.unknowns()
    }

    /// The cuts that the integrals of sources and fluxes have taken so far.
    pub(crate) fn cuts(&self) -> usize {
        self.sources.cuts() + self.border.cuts()
    }

    fn precision(&self) -> Precision {
        Precision::of(&self.model)
    }

    pub(crate) fn integrand<'a>(
        &'a self,
        coefficient: &'a Coefficient<f64, D>,
    ) -> Integrand<'a, D> {
        Integrand {
            coefficient,
            time: Time::default(),
            precision: self.precision(),
            may_be_negative: true,
            survey: &self.survey,
            memory: None,
            rules: None,
            warnings: &self.warnings,
        }
    }

    pub(crate) fn lump(
        &self,
        coefficient: &Coefficient<f64, D>,
        may_be_negative: bool,
    ) -> Result<Lumped, SchemeError> {
        Lumped::new(
            &Integrand {
                may_be_negative,
                ..self.integrand(coefficient)
            },
            self.mesh(),
            &*self.discretization,
        )
    }

    /// ∫ χ_i: the control volumes.
    pub(crate) fn volumes(&self) -> Result<&Lumped, SchemeError> {
        cached(&self.volumes, || self.lump(&self.unit, true))
    }

    /// The data at a time, and a bound on the error of their total where they are rough.
    pub(super) fn integrate_data(
        &self,
        time: Time,
        precision: Precision,
    ) -> Result<(Data, f64), SchemeError> {
        let unknowns = self.unknowns();
        let own_load = self.discretization.load(time)?;
        if self.flux_source_memory.is_check_due() {
            unresolved::check_flux_source(&self.model, &self.survey, time.end(), &self.warnings);
        }
        let Loads {
            by_unknown: mut load,
            by_cell: mut cell_sources,
            by_term: mut source_moments,
            error,
        } = self.source_loads(time, precision)?;
        if let Some(own_load) = own_load {
            require_size("load", &[own_load.len()], unknowns.len())?;
            (load.iter_mut().zip(own_load)).for_each(|(load, own)| *load += own);
        }
        let point_rates = (self.points).add(&self.model, time, &mut load, &mut cell_sources)?;
        (self.points).add_moments(&point_rates, &self.cell_terms, &mut source_moments);
        let mut border = self.border_values(time, precision)?;
        self.add_gains(time.end(), &mut border.by_patch)?;
        let mut exchanges = Vec::new();
        for (patch, &value) in self.border.patches.iter().zip(&border.by_patch) {
            match self.model.condition(patch.face) {
                _ if patch.prescribes => {}
                Some(BoundaryData::Robin { .. }) => exchanges.push(Exchange {
                    unknown: patch.unknown,
                    transfer: patch.transfer,
                    ambient: value,
                }),
                _ => load[patch.unknown] -= value,
            }
        }
        let data = Data {
            time,
            instants: time.samples(),
            load,
            cell_sources,
            source_moments,
            point_rates,
            flux_source_samples: Vec::new(),
            by_patch: border.by_patch,
            exchanges,
            prescribed: border.prescribed,
            jumps: self
                .network
                .jumps(&self.model, &*self.discretization, time.end())?,
        };
        Ok((data, error + border.error))
    }

    /// In time, they are computed once if none of them changes.
    fn border_values(&self, time: Time, precision: Precision) -> Result<BorderValues, SchemeError> {
        let model = &self.model;
        let values = || {
            (self.border).values(
                model,
                &*self.discretization,
                time,
                precision,
                &self.warnings,
            )
        };
        if !self.repeats_data() || precision.is_fine() || model.border_depends_on_time() {
            return Ok(values()?);
        }
        Ok(cached(&self.steady_border, values)?.clone())
    }

    fn require_square(&self, what: &str, matrix: &CsrMatrix<f64>) -> Result<(), SchemeError> {
        require_size(
            what,
            &[matrix.nrows(), matrix.ncols()],
            self.unknowns().len(),
        )
    }
}

pub(super) fn require_features<const D: usize>(
    scheme: &dyn Scheme<D>,
    model: &Model<D>,
) -> Result<(), SchemeError> {
    let lacks = |feature| !scheme.properties().supports(feature);
    if lacks(Feature::Anisotropy) && !model.is_isotropic() {
        Err(SchemeError::unsupported(
            scheme.name(),
            "an anisotropic `diffusion`",
        ))
    } else if lacks(Feature::FluxSource) && model.flux_source().is_some() {
        Err(SchemeError::unsupported(scheme.name(), "`flux_source`"))
    } else {
        Ok(())
    }
}

/// Checks the size of something that a scheme returned.
pub(in crate::driver) fn require_size(
    what: &str,
    sizes: &[usize],
    expected: usize,
) -> Result<(), SchemeError> {
    match sizes.iter().find(|&&size| size != expected) {
        Some(size) => Err(SchemeError::faulty(format!(
            "its {what} has size {size}, not {expected}"
        ))),
        None => Ok(()),
    }
}

/// A value computed at its first use. No lock is held meanwhile, since rayon's work stealing could re-enter it.
pub(in crate::driver) fn cached<T, E>(
    cell: &OnceLock<T>,
    compute: impl FnOnce() -> Result<T, E>,
) -> Result<&T, E> {
    match cell.get() {
        Some(value) => Ok(value),
        None => compute().map(|value| cell.get_or_init(|| value)),
    }
}
