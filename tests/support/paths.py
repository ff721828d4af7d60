"""Where the tests' input files are."""

import json
from pathlib import Path

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
NETWORKS = {
    "plj256.data": ROOT / "mpi_shear" / "data" / "plj256.data",
    "plj1024.data": ROOT / "networks" / "plj1024.data.gz",
    "plj10000.data": ROOT / "networks" / "plj10000.data.gz",
}
REFERENCE = json.loads((DATA / "reference.json").read_text())
