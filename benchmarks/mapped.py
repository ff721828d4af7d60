"""The mapped estimator on plj256: its gain, its time step's bias, and control variates for G(t)."""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np

import mpi_shear
from mpi_shear.dynamics.engine import Bath
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.formats.job_file import DEFAULT_NETWORK
from mpi_shear.kernels.columns import SAMPLE_COLUMNS, STRESS
from mpi_shear.kernels.stage import Barostat, Stage
from mpi_shear.model.paths import Paths, strain_of

TIMESTEP, REPLICAS, STEPS, LAGS = 0.01, 32, 10_000, 1000


def point_of(temperature: float, timestep: float = TIMESTEP, **run: object) -> mpi_shear.Point:
    job = {
        "dynamics": {"temperature": temperature, "timestep": timestep},
        "ensemble": {"gamma_ext": 0.0},
        "run": run,
    }
    with tempfile.TemporaryDirectory() as folder:
        return mpi_shear.run(job, Path(folder) / "out.h5").points[0]


def quoted(point: mpi_shear.Point, name: str) -> str:
    return f"{name} {point[name]:.6f} +- {point[f'{name}_err']:.6f}"


def gain() -> None:
    for temperature in (1e-4, 1e-3, 1e-2, 0.05):
        point = point_of(temperature, replicas=64, duration=170.0)
        ratio = point["G_tau_tau_err"] / point["G_mapped_err"]
        plain, mapped = quoted(point, "G_tau_tau"), quoted(point, "G_mapped")
        print(f"T = {temperature:<7g}{plain}  {mapped}  ratio {ratio:.0f}", flush=True)


def bias() -> None:
    for timestep, duration in ((0.01, 2000.0), (0.03, 9000.0), (0.05, 15000.0)):
        point = point_of(1e-3, timestep, replicas=64, duration=duration)
        print(f"dt = {timestep:<6g}{quoted(point, 'G_mapped')}", flush=True)


def series(ground: mpi_shear.GroundState, temperature: float) -> np.ndarray:
    """The stress and U' / V at every step, times sqrt(beta V): (2, replica, step)."""
    network, found = ground.network, []
    engine, curves = engine_for(network, "mixed"), np.empty((0, *ground.nonaffine.shape))
    lanes = engine.full_width()
    nothing, samples = np.zeros(lanes), np.zeros((lanes, 1, 1, SAMPLE_COLUMNS))
    stage = Stage(0, 1, 0, Barostat(0.0, True, 0.0, nothing), False, nothing, nothing)
    for first in range(0, REPLICAS, lanes):
        replicas = engine.replicas(Bath("xy", temperature, 1.0, TIMESTEP, 1.0), lanes)
        replicas.start([np.random.SeedSequence(first + lane) for lane in range(lanes)], 2.0)
        probe = replicas.probe(Paths(strain_of("xy", 2)[None], ground.nonaffine[None], curves))
        replicas.advance(stage._replace(sample_steps=0), 0, 2000, samples)
        values = np.empty((2, lanes, STEPS))
        for step in range(STEPS):
            replicas.advance(stage, 2000 + step, 2001 + step, samples)
            values[..., step] = samples[:, 0, 0, STRESS], probe()[:, 0] / network.volume
        found.append(values)
    return np.concatenate(found, axis=1) * (network.volume / temperature) ** 0.5


def g_of(values: np.ndarray) -> np.ndarray:
    lags = np.arange(10, LAGS + 1, 10)
    return np.stack([((values[:, n:] - values[:, :-n]) ** 2).mean(axis=1) / 2 for n in lags], 1)


def error_of(by_replica: np.ndarray) -> float:
    return float((by_replica.var(axis=0, ddof=1).mean() / len(by_replica)) ** 0.5)


def control_variates() -> None:
    """Each control has a mean that the harmonic theory gives. Figures are rms up to t = 10."""
    ground = mpi_shear.ground_state(mpi_shear.read_network(DEFAULT_NETWORK))
    twin = g_of(series(ground, 1e-6)[0])  # on the same noise, and so cold that it is harmonic
    for temperature in (1e-3, 1e-2):
        stress, mapped = series(ground, temperature)
        plain, harmonic = g_of(stress), g_of(stress - mapped)
        shift = (harmonic - twin).mean(axis=0)
        step = point_of(
            temperature, protocol="step_strain", replicas=REPLICAS * STEPS // 5000, duration=10.0
        )
        print(
            f"T = {temperature:g}: plain error {error_of(plain):.2g}\n"
            f"  less the stress's harmonic part: {error_of(plain - harmonic):.2g}, with a bias of "
            f"{(shift**2).mean() ** 0.5:.2g} +- {error_of(harmonic - twin):.2g}\n"
            f"  less a cold twin, at twice the cost: {error_of(plain - twin):.2g}\n"
            f"  step_strain, at about the plain cost: {(step['G_err'] ** 2).mean() ** 0.5:.2g}",
            flush=True,
        )


def main() -> None:
    parts = {part.__name__: part for part in (gain, bias, control_variates)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    warnings.simplefilter("ignore", UserWarning)
    parts[parser.parse_args().part]()


if __name__ == "__main__":
    main()
