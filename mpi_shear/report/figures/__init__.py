"""Every figure, in the order of the page. Each gives an empty sheet if the data do not allow it."""

from mpi_shear.report.figures import (
    barostat,
    correlations,
    ground,
    history,
    response,
    rheology,
    sampling,
    statics,
    temperature,
)

FIGURES = (
    temperature.moduli,
    temperature.elastic_constants,
    response.relaxation,
    response.spectrum,
    rheology.rheology,
    history.history,
    ground.ground_state,
    barostat.acceptance,
    statics.strain_histogram,
    statics.strain_fluctuations,
    statics.stress_at_strain,
    statics.static_moduli,
    response.creep,
    sampling.sampling_time_moduli,
    correlations.strain_stress_displacement,
    correlations.stress_displacement,
    correlations.stress_correlation,
    correlations.barostat_correlation,
    sampling.sampling_time_fluctuations,
    sampling.stress_relaxation_time,
)
