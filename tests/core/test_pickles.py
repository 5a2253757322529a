"""Models that earlier releases saved load and predict as before; new ones are plain values."""

import io
import pickle
import pickletools
import subprocess
import sys
import zipfile
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from fkmwc import FKMWC, baselines
from fkmwc._utils import state
from fkmwc.exceptions import InputError
from fkmwc.fitted import base
from fkmwc.neighbors import search

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")

OUTPUTS = {"memberships": "predict_proba", "features": "transform", "score": "score"}
ARCHIVES = sorted(Path(__file__).with_name("models").glob("*.zip"))
FIRST_RELEASE = ARCHIVES[0].with_name("format-0.zip")
SAVED = [
    pytest.param((archive, name), id=f"{archive.stem}-{name}")
    for archive in ARCHIVES
    for name in zipfile.ZipFile(archive).namelist()
    if name != "unfitted.pickle"
]


def load(archive, name):
    data = zipfile.Path(archive, name).read_bytes()
    saved = joblib.load(io.BytesIO(data)) if name.endswith("joblib") else pickle.loads(data)
    if isinstance(saved.get("X"), dict):
        saved["X"] = pd.DataFrame(saved["X"])
    return saved


def fitted_names(model):
    """The fitted attributes, and the keys of `distance_`."""
    return {name for name in vars(model) if name.endswith("_")} | {*getattr(model, "distance_", ())}


def modules_named_by(model):
    texts = [text for _, text, _ in pickletools.genops(pickle.dumps(model)) if type(text) is str]
    return {text for text in texts if text.startswith("fkmwc")}


@pytest.mark.parametrize("place", SAVED)
def test_a_saved_model_predicts_as_before_and_can_be_saved_again(place):
    saved = load(*place)
    assert modules_named_by(saved["model"]) == {type(saved["model"]).__module__}
    for model in (saved["model"], pickle.loads(pickle.dumps(saved["model"]))):
        np.testing.assert_array_equal(getattr(model, "labels_", None), saved.get("labels"))
        for key in saved.keys() & OUTPUTS:
            tolerance = 1e-4 if getattr(saved["X"], "dtype", None) == np.float32 else 1e-8
            output = getattr(model, OUTPUTS[key])(saved["X"])
            np.testing.assert_allclose(output, saved[key], atol=tolerance)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("place", SAVED)
def test_a_saved_model_can_be_cloned_and_refitted(place):
    saved = load(*place)
    model, X = saved["model"], saved["X"][: -saved["n_new"]]
    fresh, fitted = clone(model), fitted_names(model)
    if hasattr(model, "transform"):
        np.testing.assert_array_equal(fresh.fit_transform(X), model.fit_transform(X))
    else:
        np.testing.assert_array_equal(fresh.fit_predict(X), saved["labels"])
    assert fitted <= fitted_names(fresh)


def test_a_default_of_format_1_still_searches_for_all_new_rows_at_once(monkeypatch):
    """Its search is approximate above a number of rows, and is then tuned on those rows."""
    saved = load(FIRST_RELEASE.with_name("format-1-routes.zip"), "wide.pickle")
    X, searched, original = saved["X"], [], search.search_inverted_file

    def approximate(samples, queries, k):
        searched.append(len(queries))
        return original(samples, queries, k)

    monkeypatch.setattr(search, "search_inverted_file", approximate)
    monkeypatch.setattr(search, "MAX_EXACT_SAMPLES", len(X) - 1)
    monkeypatch.setattr(base, "_BLOCK_ENTRIES", 1)
    monkeypatch.setattr(base, "_MIN_BLOCK_ROWS", 10)
    for model in (saved["model"], pickle.loads(pickle.dumps(saved["model"]))):
        model.predict(X)
    assert searched == [len(X)] * 2


def test_a_released_model_has_a_score_once_refitted():
    saved = load(FIRST_RELEASE, "knn.pickle")
    with pytest.raises(InputError, match="Fit it again"):
        saved["model"].score(saved["X"])
    assert saved["model"].fit(saved["X"]).score(saved["X"]) > 0


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.stem)
def test_an_unfitted_model_gains_the_parameters_that_it_lacked(archive):
    model = load(archive, "unfitted.pickle")["model"]
    assert model.get_params() == FKMWC(4, lam=2.0).get_params()


@pytest.mark.slow
def test_only_an_old_pickle_brings_in_the_modules_that_it_names():
    program = (
        "import sys, fkmwc.estimator; print(any('fkmwc.auto' in name for name in sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b"False"


@pytest.mark.slow
@pytest.mark.parametrize("library", ["pickle", "joblib"])
def test_a_process_that_has_imported_nothing_of_ours_loads_a_released_model(library):
    program = (
        f"import io, sys, {library}, numpy\n"
        f"saved = {library}.load(io.BytesIO(sys.stdin.buffer.read()))\n"
        "print(numpy.allclose(saved['model'].predict_proba(saved['X']), saved['memberships']))"
    )
    data = zipfile.Path(FIRST_RELEASE, f"auto-cut.{library}").read_bytes()
    run = subprocess.run([sys.executable, "-c", program], input=data, capture_output=True)
    assert run.stdout.strip() == b"True", run.stderr.decode()


def test_a_new_pickle_names_only_the_public_class(distance, blobs, given_as):
    model = FKMWC(3, distance=distance, random_state=0).fit(given_as(distance, blobs[0]))
    assert modules_named_by(model) == {"fkmwc.estimator"}


@pytest.mark.parametrize("cls", [FKMWC, baselines.CDKM])
def test_a_model_from_a_later_release_is_refused(cls, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(state, "FORMAT", state.FORMAT + 1)
        data = pickle.dumps(cls(2))
    with pytest.raises(InputError, match="Upgrade fkmwc"):
        pickle.loads(data)
