import os

# Test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Or a test of the pilot would pass on what an earlier one left.
os.environ["MPI_SHEAR_NO_PILOT_CACHE"] = "1"
# A slow machine would otherwise add lines to the output that tests compare.
os.environ["MPI_SHEAR_NO_PROGRESS"] = "1"

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
