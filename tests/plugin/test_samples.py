"""The generated samples show what their tutorials need."""

import numpy as np
import pytest
from scipy import ndimage

import spheremeans_core as sm
from napari_spheremeans import _samples
from spheremeans_core.workflow.recipes import threshold_labels


def test_the_protein_follows_the_curvature():
    (image, placed, _), (labels, _, _) = _samples.membrane()
    result = sm.label_curvature(labels, spacing=placed["scale"])
    assert result.table["pieces"] == [1] and not result.table["touches_border"].any()
    at_vertices = ndimage.map_coordinates(image, (result.vertices / placed["scale"]).T)
    assert np.corrcoef(at_vertices, result.curvature.mean)[0, 1] > 0.5


def test_the_middle_cell_of_the_tissue_touches_all_others():
    ((labels, _, _),) = _samples.tissue()
    assert set(labels[ndimage.binary_dilation(labels == 1)]) >= set(range(1, 8))
    assert labels[1:-1, 1:-1, 1:-1].sum() == labels.sum()


def test_the_crawling_cell_is_outgrown_and_is_bright_where_it_protrudes():
    ((movie, placed, _),) = _samples.crawling_cell()
    by_size = np.array([threshold_labels(frame, 60) for frame in movie])
    labels, events = sm.track_labels(by_size, return_events=True)
    assert by_size[-1, 70, 100] == 2 and labels[-1, 70, 100] == 1
    assert not len(events["event"])
    time_step, *spacing = placed["scale"]
    result = sm.outline_kymograph(
        labels, 1, intensity_image=movie, spacing=spacing, time_step=time_step
    )
    assert result.drift.mean(axis=0) == pytest.approx([0, 0.05], abs=0.002)
    own_speed = result.speed - (result.normals * result.drift[:, None]).sum(axis=-1)
    assert np.corrcoef(own_speed.ravel(), result.intensity.ravel())[0, 1] > 0.7
