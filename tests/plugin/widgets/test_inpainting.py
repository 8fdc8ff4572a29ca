import dask.array as da
import numpy as np
import pytest
import zarr
from support.widgets import INPAINTING, choose, dock, pasted, preview, refusal, run


def test_painted_holes_are_filled_live(viewer):
    ramp = np.add.outer(3.0 * np.arange(30), np.arange(40))
    dusty = ramp.copy()
    dusty[10:13, 20:23] = 999
    viewer.add_image(dusty, scale=(-2, 1), rotate=10, units="um")
    widget = dock(viewer, INPAINTING)
    assert "holes" in refusal(widget)
    widget.new_mask.native.click()
    mask = widget.controls["mask"].value
    np.testing.assert_array_equal(preview(widget).data, dusty)
    assert viewer.layers.selection.active is mask and mask.mode == "paint"
    mask.paint((11, 21), 1)
    np.testing.assert_allclose(preview(widget).data, ramp)
    mask.undo()
    np.testing.assert_array_equal(preview(widget).data, dusty)
    mask.redo()
    np.testing.assert_allclose(run(widget).data, ramp)
    np.testing.assert_array_equal(pasted(widget), viewer.layers[-1].data)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array, zarr.array])
def test_one_mask_serves_every_frame_and_colour(viewer, wrap):
    movie = np.tensordot((40, 2, 1, 7), np.indices((3, 20, 24, 3)), 1).astype(np.uint8)
    holes = np.zeros((20, 24), np.uint8)
    holes[5:9, 6:12] = 2
    dusty = movie * (holes == 0)[..., None]
    viewer.add_image(wrap(dusty), rgb=True, axis_labels=tuple("tyx"))
    widget = dock(viewer, INPAINTING)
    result = run(widget, mask=viewer.add_labels(wrap(holes)))
    assert isinstance(result.data, np.ndarray) == (wrap is np.asarray)
    np.testing.assert_allclose(result.data, movie, rtol=1e-5)
    np.testing.assert_array_equal(pasted(widget), result.data)
    np.testing.assert_array_equal(preview(widget).data, result.data[1:2])
    np.testing.assert_allclose(run(widget, eager=True).data, movie, rtol=1e-5)


def test_a_mask_that_lies_elsewhere_is_refused(viewer):
    viewer.add_image(np.zeros((20, 24)), scale=(2, 2))
    widget = dock(viewer, INPAINTING)
    choose(widget, mask=(mask := viewer.add_labels(np.zeros((20, 20), int))))
    assert "shape (20, 20)" in refusal(widget)
    mask.data = np.zeros((20, 24), int)
    assert "does not lie over" in refusal(widget)
    mask.scale = (2, 2)
    assert widget.run_button.enabled
    viewer.layers.remove(mask)
    assert "holes" in refusal(widget)
