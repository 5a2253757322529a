"""Stacks of pixels × samples × classes, and the stacks that must not be taken for them."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from sklearn.datasets import load_digits

from fkmwc.exceptions import InputError

rng = np.random.default_rng(0)
classes = np.repeat([1, 2, 3, 4, 5], 12)
faces = gaussian_filter(rng.normal(size=(12, 10, 12, 5)), (2, 2, 0, 0))
smooth = faces.reshape(120, 12, 5, order="F")
noise = rng.normal(size=smooth.shape)
clustered = rng.normal(size=(120, 1, 5)) + noise / 2


def rows(stack):
    return np.array([stack[:, sample, group] for group in range(5) for sample in range(12)])


@pytest.mark.parametrize(
    ("variables", "options", "stack"),
    [
        ({"Y": smooth}, {}, smooth),
        ({"Y": clustered}, {}, clustered),
        ({"I": faces}, {}, smooth),
        ({"I": faces, "Y": smooth}, {}, smooth),
        ({"X": noise, "gnd": classes}, {}, noise),
        ({"Y": noise}, {"samples": "slices"}, noise),
    ],
)
def test_each_slice_is_a_class(read_mat, variables, options, stack):
    dataset = read_mat(variables, **options)
    np.testing.assert_array_equal(dataset.X, rows(stack))
    np.testing.assert_array_equal(dataset.y, classes)


@pytest.mark.parametrize(
    "stack",
    [
        gaussian_filter(rng.normal(size=(120, 12, 9)), (0, 1, 1)),
        rng.normal(size=(120, 30, 3)).cumsum(axis=1),
        noise,
    ],
    ids=["images", "series with channels", "no sign"],
)
def test_other_stacks_keep_their_first_axis_and_name_the_option(read_mat, stack):
    dataset = read_mat({"X": stack})
    assert len(dataset.X) == 120
    assert dataset.y is None
    assert "`samples: slices" in " ".join(dataset.notes)


def test_slices_in_version_7_3(read_mat):
    np.testing.assert_array_equal(read_mat({"I": faces}, "7.3").X, rows(smooth))


def test_a_slice_may_have_more_samples_than_pixels(read_mat):
    X, y = load_digits(return_X_y=True)
    digits = np.stack([X[y == digit][:170].T for digit in range(10)], axis=2)
    assert read_mat({"data": digits}).X.shape == (1700, 64)


def test_a_few_tall_images_are_not_slices(read_mat):
    images = gaussian_filter(rng.normal(size=(40, 30, 8)), (3, 2, 0))
    assert read_mat({"X": images}).y is None


def test_a_stack_of_kernels_is_not_images(read_mat):
    kernels = np.stack([np.exp(-(np.subtract.outer(x, x) ** 2)) for x in noise[:3, :, 0]], axis=2)
    with pytest.raises(InputError, match="several graphs or kernels"):
        read_mat({"KH": kernels})
    dataset = read_mat({"KH": kernels}, view=2)
    assert dataset.kind == "graph"
    np.testing.assert_array_equal(dataset.X, kernels[:, :, 1])


def test_options_overrule_the_guess(read_mat):
    assert read_mat({"Y": smooth}, samples="rows").X.shape == (120, 60)
    assert read_mat({"Y": smooth}, labels="none").y is None


def test_only_a_stack_has_slices(read_mat, read_text):
    with pytest.raises(InputError, match="needs one stack"):
        read_mat({"X": noise[:, :, 0]}, samples="slices")
    with pytest.raises(InputError, match="is for stacks"):
        read_text("a,b\n1,2\n3,4\n", samples="slices")
