import os
from pathlib import Path

import pytest

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


@pytest.fixture(scope="session")
def data():
    """The folder of reference data, which belongs to others and is not part of the project."""
    folder = Path(os.environ.get("PACKSEED_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference data are absent; set PACKSEED_DATA")
    return folder
