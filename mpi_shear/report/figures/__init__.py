"""Every figure, in the order of the page. Each gives an empty sheet if the data do not allow it."""

from mpi_shear.report.figures import response

FIGURES = (
    response.relaxation,
    response.spectrum,
)
