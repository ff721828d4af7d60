"""Pilot runs that were made before.

A pilot follows from the system and the job's conditions alone. So a run after a dry run, another
seed or another length would spend its first seconds or minutes on the very same bits.
"""

import logging
import pickle

import numpy as np
import scipy

from mpi_shear.cache import entry_name, keep_newest, read_entry, sources_digest, write_entry
from mpi_shear.job import Job
from mpi_shear.kernels.compilation import code_version
from mpi_shear.model.system import System
from mpi_shear.planning.states import States
from mpi_shear.planning.thermal import thermal_states
from mpi_shear.switches import is_off

_KIND, _MOST_BYTES = "pilot", 200 * 2**20
# What a pilot run can call. The kernels have a digest of their own.
_SOURCES = (
    "*.py",
    "planning/*.py",
    "protocols/*.py",
    "dynamics/**/*.py",
    "model/*.py",
    "statistics/*.py",
)


def pilot_states(
    job: Job, system: System, planes: list[str], notes: list[str], warnings: list[str]
) -> States:
    """`thermal_states`, from the cache if they are there."""
    name = None if is_off("PILOT_CACHE") else entry_name(_KIND, _key(job, system))
    if name and (stored := read_entry(name)):
        found = pickle.loads(stored)
    else:
        logging.getLogger(__name__).info("making a pilot run, to find the reference state")
        remarks = list[str](), list[str]()
        found = thermal_states(job, system, planes, *remarks), *remarks
        if name:
            write_entry(name, pickle.dumps(found), private=True)  # it holds the user's system
            keep_newest(_KIND, _MOST_BYTES)
    states, own_notes, own_warnings = found
    notes += own_notes
    warnings += own_warnings
    return states


def _key(job: Job, system: System) -> bytes:
    keys = [(key.name, key.value) for key in job.all_keys() if key.rules.pilot]
    code = sources_digest(_SOURCES), code_version(), np.__version__, scipy.__version__
    return repr((keys, code)).encode() + pickle.dumps(system)
