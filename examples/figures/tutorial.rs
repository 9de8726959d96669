//! The heat sink of the tutorial and the README.

use polyflux::analysis::{Adapt, estimate};
use polyflux::plot::{Colormap, FieldPlot, MeshPlot};
use polyflux::prelude::*;

use crate::{Album, Result, repository};

const WIDTH: u32 = 560;

/// The problem of examples/cases/heat-sink.toml.
fn heat_sink() -> Problem<2> {
    Problem::new()
        .region("aluminium", Material::new().diffusion(170.0))
        .region(
            "graphite",
            Material::new().diffusion(Field::diagonal([400.0, 15.0])),
        )
        .boundary("chip", Condition::flux(-1500.0 / 0.012))
        .boundary("fins", Condition::robin(150.0, 25.0))
        .boundary("board", Condition::robin(10.0, 35.0))
}

pub(crate) fn draw(album: &Album) -> Result<()> {
    let mesh = read_mesh(repository().join("examples/cases/heat-sink.msh"))?.mesh::<2>()?;
    let parts = MeshPlot::new(&mesh).size(WIDTH, WIDTH);
    album.save("heat-sink-mesh", &parts.draw()?, 16)?;

    let solution = solve(&Auto::default(), &mesh, &heat_sink())?;
    let field = |values| {
        FieldPlot::new(&mesh, values)
            .size(WIDTH, WIDTH)
            .edges(false)
    };
    let temperature = field(solution.values())
        .title("Heat sink on a graphite spreader")
        .label("temperature (°C)")
        .colormap(Colormap::Inferno);
    album.save("heat-sink", &temperature.draw()?, 200)?;

    let bound = estimate(&solution)?;
    let indicators = field(bound.indicators()).label("error indicator");
    album.save("heat-sink-indicators", &indicators.draw()?, 160)?;

    let adapted = Adapt::new(0.05).run(&Auto::default(), &mesh, &heat_sink())?;
    let refined = adapted.solution().mesh();
    let plot = MeshPlot::new(refined)
        .size(WIDTH + 120, WIDTH)
        .groups(false);
    album.save("heat-sink-adapted", &plot.draw()?, 6)
}
