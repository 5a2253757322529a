import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of the paper's datasets, which are not part of the repository."""
    folder = os.environ.get("FKMWC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("the paper's datasets are absent; point FKMWC_DATA at them")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def mat_layouts(real_data):
    """Public .mat files in many layouts, with an index.json, kept beside the datasets."""
    folder = real_data.parent / "mat-layouts"
    if not folder.is_dir():
        pytest.skip("there is no mat-layouts folder beside FKMWC_DATA")
    return folder
