"""Kymographs of drawn outlines, whose motion is known."""

import dask.array as da
import numpy as np
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from skimage.draw import polygon2mask

from spheremeans_core import outline_kymograph

LAP = np.linspace(0, 2 * np.pi, 240, endpoint=False)
BODIES = {
    "round": 30 * np.exp(1j * LAP),
    "ellipse": 42 * np.cos(LAP) + 22j * np.sin(LAP),
    "horseshoe": (32 + 14 * np.cos(LAP)) * np.exp(2.2j * np.sin(LAP)),
}


def disks(radii, centres=30.2, shape=(60, 90), spacing=(1, 1)):
    y, x = np.indices(shape) * np.reshape(spacing, (2, 1, 1))
    radii, centres = (np.reshape(a, (-1, 1, 1)) for a in (radii, centres))
    return np.hypot(y - 29.7, x - centres) < radii


def wave_movie(body, crests, speed, drift, frames):
    closed = np.append(body, body[0])
    along = np.append(0, np.cumsum(abs(np.diff(closed))))
    body = np.interp(LAP / (2 * np.pi) * along[-1], along, closed)
    normals = -1j * np.exp(1j * np.angle(np.roll(body, -1) - np.roll(body, 1)))
    shape = 110 + int(drift.real * frames), 110 + int(drift.imag * frames)
    movie = []
    for time in range(frames):
        height = 2 * np.cos(crests * (LAP - 2 * np.pi * speed * time / along[-1]))
        curve = body + height * normals + 55 + 55j + drift * time
        movie.append(polygon2mask(shape, np.column_stack([curve.real, curve.imag])))
    return np.array(movie)


def wave_speed(rows, distance, crests):
    phase = np.unwrap(np.angle(np.fft.rfft(rows - rows.mean(axis=0))[:, crests]))
    wavelength = len(distance) * distance[1] / crests
    return -np.polyfit(range(len(rows)), phase, 1)[0] * wavelength / (2 * np.pi)


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize(("speed", "drift"), [(2, 1 + 2j), (-4, 0.3j)])
def test_a_wave_has_its_speed(body, speed, drift):
    result = outline_kymograph(wave_movie(BODIES[body], 7, speed, drift, 40), 1)
    for rows in (result.curvature, result.speed):
        assert wave_speed(rows, result.distance, 7) == pytest.approx(speed, rel=0.1)


def test_a_wave_does_not_drag_the_places_along_in_a_long_movie():
    t, y, x = np.ogrid[:300, -32:33, -32:33]
    movie = np.hypot(y, x) < 24 + 4 * np.cos(5 * (np.arctan2(y, x) - 0.07 * t))
    places = outline_kymograph(movie, 1).positions @ [1, 1j] - (32 + 32j)
    assert abs(np.angle(places[:, 0] / 1j)).max() < 0.05  # The wave has turned by 21.


@pytest.mark.parametrize("step", [1, 25])
def test_speed_includes_the_drift(step):
    movie = disks(12, 15.2 + step * np.arange(3))
    result = outline_kymograph(movie, 1, spacing=0.5, time_step=2)
    assert_allclose(result.drift, [[0, step / 4]] * 3, atol=1e-6)
    assert_allclose(result.speed, result.normals[..., 1] * step / 4, atol=1e-6)
    assert result.speed[1, 0] == pytest.approx(step / 4, rel=0.01)


@pytest.mark.parametrize("spacing", [(1, 0.5), (-1, 0.5)])
def test_lengths_are_physical(spacing):
    radii = np.arange(18.0, 23)
    movie = disks(radii, shape=(60, 120), spacing=np.abs(spacing))
    result = outline_kymograph(movie, 1, spacing=spacing, time_step=0.5)
    assert_allclose(result.speed.mean(axis=1), 2, rtol=0.05)
    assert_allclose(result.curvature.mean(axis=1), 1 / radii, rtol=0.02)
    assert_allclose(result.perimeter, 2 * np.pi * radii, rtol=0.01)
    assert result.distance[-1] == pytest.approx(2 * np.pi * 20, rel=0.01)
    offsets = result.positions - [29.7 * spacing[0], 30.2]
    assert_allclose(offsets, result.normals * radii[:, None, None], atol=2.5)
    again = outline_kymograph(movie, 1, spacing=spacing, radius=result.radius)
    assert_array_equal(again.curvature, result.curvature)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array, zarr.array])
def test_intensity_is_sampled_at_each_place_and_time(wrap):
    movie = disks(15, [30, 34, 38]) * 7
    image = np.stack(np.indices(movie.shape, float), axis=-1)
    result = outline_kymograph(wrap(movie), 7, intensity_image=wrap(image))
    assert_allclose(result.intensity[..., 1:], result.positions)
    assert_allclose(result.intensity[..., 0].mean(axis=1), [0, 1, 2])
    inner = outline_kymograph(movie, 7, intensity_image=movie, band="inside")
    assert_allclose(inner.intensity, np.full(inner.speed.shape, 7), rtol=0.02)
    assert outline_kymograph(movie, 7).intensity is None


def test_a_frame_without_the_label_is_nan():
    movie = disks([15, 16, 0, 18, 19, 0, 17])
    with pytest.warns(UserWarning, match="2 of 7 frames, first in frame 2.*missing"):
        result = outline_kymograph(movie, 1, intensity_image=movie)
    for rows in (result.curvature, result.intensity, result.positions):
        assert np.isnan(rows[[2, 5]]).all() and np.isfinite(rows[[0, 1, 3, 4, 6]]).all()
    expected = [1, 1, np.nan, 1, 1, np.nan, np.nan]
    assert_allclose(result.speed.mean(axis=1), expected, atol=0.1)


def test_what_the_border_cuts_is_nan():
    movie = disks(20, 24.2 - 2 * np.arange(7))
    with pytest.warns(UserWarning, match="cut by the image's border"):
        result = outline_kymograph(movie, 1, intensity_image=movie)
    assert np.isfinite(result.speed[0]).all() and np.isnan(result.drift[-1]).all()
    rear = len(result.distance) // 2
    for rows in (result.curvature, result.speed, result.intensity, result.positions):
        assert np.isnan(rows[-1, rear]).all() and np.isfinite(rows[-1, 0]).all()
    assert np.nanmax(abs(result.speed + 2 * result.normals[..., 1])) < 0.3


def test_holes_other_pieces_and_other_labels_are_left_out():
    plain = disks([20, 21])
    movie = 1 * (plain & ~disks(5) | disks(8, 75)) + 2 * (disks(24) & ~plain)
    with pytest.warns(UserWarning, match="in pieces"):
        result = outline_kymograph(movie, 1)
    assert_allclose(result.positions, outline_kymograph(plain, 1).positions)


def test_other_doubts_are_told():
    with pytest.warns(UserWarning, match="first in frame 2.*off its median"):
        outline_kymograph(disks([10, 10, 20]), 1)
    with pytest.warns(UserWarning, match="far smaller than `radius`"):
        outline_kymograph(disks([10, 10]), 1, radius=500)


def test_progress_rises():
    done = []
    outline_kymograph(
        disks([9, 9]), 1, progress=lambda n, total: done.append(n / total)
    )
    assert done == sorted(done) and done[0] == 0 and done[-1] > 0.8


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"movie": np.ones((9, 9), int)}, "time first"),
        ({"movie": np.full((2, 9, 9), np.nan)}, "not whole numbers"),
        ({"movie": np.ones((2, 9, 9), int)}, "`label` is 1"),
        ({"label": 300}, "`label` is 300"),
        ({"label": 1.5}, "`label`"),
        ({"time_step": 0}, "`time_step`"),
        ({"spacing": (1, 1, 1)}, "`spacing`"),
        ({"radius": -1}, "`radius`"),
        ({"band": 2}, "no image to sample"),
        ({"intensity_image": np.ones((3, 60, 90))}, "shape of `movie`"),
    ],
)
def test_bad_input(change, message):
    arguments = {"movie": disks([9, 9]).astype(np.uint8), "label": 1} | change
    with pytest.raises((TypeError, ValueError), match=message):
        outline_kymograph(**arguments)
