import imagecodecs
import numpy as np
import pytest
from PIL import Image
from support.image_files import noisy

from spheremeans_core.io.images import open_image


def read(path):
    return open_image(path, None, path.parent)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("samples", [(), (2,), (3,), (4,)])
def test_every_bit_is_kept(tmp_path, samples, dtype):
    data = noisy((9, 11, *samples), dtype) * dtype(1 if dtype == np.uint8 else 251)
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(data))
    image = read(tmp_path / "a.png")
    np.testing.assert_array_equal(image.data, data)
    assert image.letters == "YXS"[: data.ndim]


def test_a_palette_gives_colours(tmp_path):
    indexed = Image.fromarray(noisy((9, 11, 3), np.uint8)).quantize(8)
    indexed.save(tmp_path / "a.png")
    np.testing.assert_array_equal(read(tmp_path / "a.png").data, indexed.convert("RGB"))


def test_an_animation_is_not_cut_to_its_first_frame(tmp_path):
    first, second = map(Image.fromarray, noisy((2, 9, 11), np.uint8))
    first.save(tmp_path / "a.png", save_all=True, append_images=[second])
    with pytest.raises(ValueError, match="animation"):
        read(tmp_path / "a.png")


def test_a_cut_file_is_refused(tmp_path):
    content = imagecodecs.png_encode(noisy((30, 30)))
    for kept in range(0, len(content) - 12, 41):
        (tmp_path / "a.png").write_bytes(content[:kept])
        with pytest.raises(ValueError, match="Cannot read it as PNG"):
            read(tmp_path / "a.png")
