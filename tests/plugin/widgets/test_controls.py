import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QSlider, QTableView
from support.widgets import (
    CURVATURE,
    GRADIENT,
    WIDGETS,
    ball,
    dock,
    run,
    wait_until,
)

from napari_spheremeans._controls.number import Number
from spheremeans_core.workflow.operations.entry import Option


def tooltip(control):
    return control.toolTip() or (control.parent() and tooltip(control.parent()))


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_widgets_fit_a_laptop_and_explain_every_control(own_viewer, theme):
    viewer = own_viewer
    viewer.theme = theme
    viewer.window.resize(1280, 720)
    long = {"name": "a very long name " * 9, "scale": (1, 0.2997, 0.06512, 0.06512)}
    viewer.add_image(ball(5)[None], units="um", **long)
    viewer.add_labels(ball(5)[None], units="um", **long)
    viewer.add_points([[0, 1, 2, 3]], features={"a": [1]}, units="um", **long)
    for name in WIDGETS:
        widget = dock(viewer, name)
        if name == CURVATURE:
            run(widget)
        widget.fold.expand()
        wait_until(widget.isVisible)
        page = widget.widget()
        assert page.minimumSizeHint().width() <= 320 and page.sizeHint().height() <= 640
        for kind in (QAbstractButton, QComboBox, QLineEdit, QSlider, QTableView):
            assert all(map(tooltip, page.findChildren(kind)))
        if name == CURVATURE:  # It is painted by hand, so no style sheet colours it.
            picture = widget.panel.histogram.grab().toImage()
            row = widget.fontMetrics().height() // 2
            levels = [
                picture.pixelColor(x, row).lightness() for x in range(picture.width())
            ]
            assert np.ptp(levels) > 80
        viewer.window.remove_dock_widget(widget)


def test_open_widgets_share_the_side_as_tabs(own_viewer):
    for name in WIDGETS[:3]:
        widget = dock(own_viewer, name)
        wait_until(widget.isVisible)
    assert len(widget.window().tabifiedDockWidgets(widget.parent())) == 2
    wait_until(lambda: not widget.run_button.native.visibleRegion().isEmpty())


def test_typing_and_dragging_a_number(qtbot):
    number = Number(Option("a", "A", "", kind="positive", span=(1, 100)))
    qtbot.addWidget(number.native)
    number.show_choice(np.pi)
    assert (number.value, number.box.value) == (None, "3.1416")
    for typed, value in (("2,5", 2.5), ("1e4", 1e4), ("x", 1e4), ("nan", 1e4)):
        number.box.native.selectAll()
        qtbot.keyClicks(number.box.native, typed)
        qtbot.keyClick(number.box.native, Qt.Key.Key_Return)
        assert number.value == float(number.box.value) == value
    number.slider.value = number.slider.max // 2
    number.show_choice(np.pi)
    assert number.value == 10
    qtbot.keyClick(number.native.findChild(QSlider), Qt.Key.Key_Right)
    assert 10 < number.value < 11


def test_the_pixel_size_can_be_typed(viewer, notifications):
    layer = viewer.add_image(
        np.zeros((2, 6, 8, 8)), scale=(5, -1, 1, 1), axis_labels=tuple("tzyx")
    )
    labels = viewer.add_labels(layer.data.astype(int), scale=layer.scale)
    picker = dock(viewer, GRADIENT).picker
    editor = picker.size_editor
    for typed, scale in [
        ("2 0,5 0.5", [5, -2, 0.5, 0.5]),
        ("(3, 1, 1)", [5, -3, 1, 1]),
        ("4", [5, -4, 4, 4]),
        ("7,1,1", [5, -7, 1, 1]),
        ("2 x 1 × 1", [5, -2, 1, 1]),
    ]:
        editor.sizes.value = typed
        editor.apply.native.click()
        assert layer.scale.tolist() == labels.scale.tolist() == scale
    assert picker.spacing.value == "2 × 1 × 1 µm" and layer.units[0] == "pixel"
    for typed in ("2,1,1,1", "2 1", "0", "", "one", "1 nan 1"):
        editor.sizes.value = typed
        editor.apply.native.click()
        assert "3 positive numbers" in notifications.pop()
    assert layer.scale.tolist() == [5, -2, 1, 1]
