import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from threadpoolctl import threadpool_limits

from fkmwc.cli import main
from fkmwc.paper.datasets import catalogue

if "PYTEST_XDIST_WORKER" in os.environ:
    # The workers fill the cores already. Tests of threads raise the limit for themselves.
    os.environ["OMP_NUM_THREADS"] = "1"
    threadpool_limits(1)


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


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty working folder, on a machine that has none of the paper's datasets."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FKMWC_DATA", raising=False)
    monkeypatch.setattr(catalogue, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path


@pytest.fixture
def fkmwc(home):
    def run(*arguments, **settings):
        return CliRunner().invoke(
            main, list(map(str, arguments)), catch_exceptions=False, **settings
        )

    return run
