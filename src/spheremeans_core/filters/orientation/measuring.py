"""`local_orientation` and its result, and the plain array that front ends use."""

from functools import cached_property
from typing import Any, Literal

from numpy.typing import ArrayLike, NDArray

from ..._checks.arguments import Progress, check_progress, is_lazy
from ..._checks.grid import Axes, Region
from ..._engine.blocks import plan_blocks
from ..._engine.dispatch import check_destination, run_operation
from ..._system.threads import resolve_workers
from . import angles
from .choosing import choose
from .settings import OrientationInput, OrientationSettings
from .sums import DirectionHistogram, OrientationSums, check_labels

Auto = Literal["auto"]
_BLOCK_PIXELS = 2**23  # of a lazy image, for its table


class LocalOrientation:
    """What `local_orientation` returns. For a lazy image, the arrays are lazy.

    Attributes
    ----------
    direction : (len(axes), *image.shape) ndarray
        Unit vectors in physical space, along fibres or across sheets. The components
        follow `axes`, and the last is never negative. NaN where there is no structure.
    coherence : ndarray
        From 0 to 1: how well one direction fits the window. 0 where there is none.
    energy : ndarray
        The mean squared gradient in the window, in intensity² per length².
    sigma, window : float
        The widths that were used.
    threshold : float or tuple of float
        The threshold that was used; with a `channel_axis`, for each channel.
    """

    def __init__(
        self,
        stacked: Any,
        given: OrientationInput,
        settings: OrientationSettings,
        labels: Any,
        workers: int | None,
    ) -> None:
        self.direction, self.coherence = stacked[:-2], stacked[-2]
        self.energy = stacked[-1]
        self.sigma, self.window, self.threshold = settings
        self._stacked, self._given, self._settings = stacked, given, settings
        self._labels, self._workers = labels, workers

    def __repr__(self) -> str:
        return (
            f"LocalOrientation(shape={self.energy.shape}, sigma={self.sigma:g}, "
            f"window={self.window:g}, threshold={self.threshold})"
        )

    @property
    def angle(self) -> Any:
        """In 2D, radians from x towards y, from −π/2 to π/2: clockwise on a screen."""
        self._require(2, "angle", "`azimuth` and `elevation`")
        return angles.azimuth(self.direction)

    @property
    def azimuth(self) -> Any:
        """In 3D, radians from x towards y, from −π/2 to π/2."""
        self._require(3, "azimuth", "`angle`")
        return angles.azimuth(self.direction)

    @property
    def elevation(self) -> Any:
        """In 3D, radians from the plane of x and y towards z, from −π/2 to π/2."""
        self._require(3, "elevation", "`angle`")
        return angles.elevation(self.direction)

    @cached_property
    def table(self) -> dict[str, NDArray[Any]]:
        """Columns for `pandas.DataFrame`, with a row for each frame and label."""
        return self._sums().table()

    def histogram(self, bins: int = 36) -> DirectionHistogram:
        """Return the `energy` by direction in each frame, and the `edges` in radians.

        There are `bins` of angle or azimuth. In 3D, each is cut into half as many of
        elevation, with equal areas. With `labels`, the background is left out.
        """
        return self._sums(bins).histogram()

    def _require(self, ndim: int, name: str, instead: str) -> None:
        if len(self.direction) != ndim:
            raise AttributeError(f"`{name}` is for {ndim} axes; use {instead}.")

    def _sums(self, bins: int = 36) -> OrientationSums:
        given, grid = self._given, self._given.grid
        sums = OrientationSums(given, self._settings, self._labels, bins=bins)
        operation, grain = given.operation(self._settings), [1] * len(grid.shape)
        for block in plan_blocks(grid.shape, grain, grid.axes, _BLOCK_PIXELS).slices():
            if is_lazy(self._stacked):
                region = Region(given.arrays["image"], block)
                part = run_operation(
                    operation, region, given.arrays, None, self._workers
                )
            else:
                part = self._stacked[:, *block]
            sums.add(part, block)
        return sums


def local_orientation(
    image: Any,
    *,
    sigma: float | Auto = "auto",
    window: float | Auto = "auto",
    structure: str = "fibers",
    resolution: ArrayLike | None = None,
    threshold: ArrayLike | Auto = "auto",
    labels: Any = None,
    spacing: ArrayLike | None = None,
    axes: Axes = None,
    channel_axis: int | None = None,
    mode: str = "reflect",
    mask: Any = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> LocalOrientation:
    """Find which way fibres run or sheets face, and how well they are aligned.

    Parameters
    ----------
    image : array_like
        Real numbers, with two or three axes to filter. Structures may be bright or
        dark. A dask or zarr array gives lazy arrays. Gradients that reach a NaN
        are left out of the window.
    sigma : float or 'auto', optional
        Standard deviation of the Gaussian whose derivatives are taken, in the units of
        `spacing`. 'auto' takes the one at which directions depend least on it.
    window : float or 'auto', optional
        Standard deviation of the Gaussian that averages the gradient's products, and at
        least one pixel along each axis. 'auto' is twice `sigma`, or the blur that
        `resolution` calls for if that is wider.
    structure : {'fibers', 'sheets'}, optional
        Give the direction along fibres, or across sheets.
    resolution : sequence of float, optional
        The microscope's full width at half maximum along each of `axes`, in the units
        of `spacing`. The sharper axes are blurred to match the worst. Without it, a
        random network in a stack seems to run along z.
    threshold : float, sequence of float or 'auto', optional
        The energy at or below which there is no direction; one, or one for each
        channel. 'auto' is twice the energy of the image's white noise.
    labels : array_like of int, optional
        Regions that each get a row of the table. 0 is left out. They are read when the
        table or a histogram is asked for.
    spacing : float or sequence of float, optional
        Pixel size: one number, or one for each of `axes`, in their order.
    axes : sequence of int, optional
        The axes of space, as (y, x) or (z, y, x). The others, such as time, are
        measured one by one with the same settings. By default, all but `channel_axis`.
    channel_axis : int, optional
        Axis of channels, which are measured one by one with the same widths.
    mode : {'reflect', 'constant', 'nearest', 'mirror', 'wrap'}, optional
        How the image goes on past its edge, as in `scipy.ndimage`. Unless it wraps,
        gradients within 2 `sigma` of the edge are left out of the window.
    mask : array_like of bool, optional
        Where the image is valid. Gradients that reach outside it are left out of the
        window, and pixels outside it get no direction and no energy.
    workers : int, optional
        Number of threads. By default every core, or one per task under dask.
    progress : callable, optional
        Called with (done, total); the total is 0 while settings are chosen. It may
        raise to cancel.

    Returns
    -------
    LocalOrientation
        Its `sigma`, `window` and `threshold`, passed back, give the same result.

    See Also
    --------
    gradient_orientation
    skimage.feature.structure_tensor

    Notes
    -----
    The structure tensor is the mean of ∇u ∇uᵀ over the window, with eigenvalues
    λ₁ ≥ λ₂ (≥ λ₃). The energy is their sum. Fibres run along the last eigenvector, and
    sheets face the first. The coherence is (λ₁ − λ₂) over the energy, but for fibres in
    3D it is 2 (λ₂ − λ₃) over the energy.

    Examples
    --------
    >>> import numpy as np
    >>> y, x = np.mgrid[:64, :64]
    >>> stripes = np.sin(0.6 * (y * np.cos(0.5) - x * np.sin(0.5)))
    >>> print(local_orientation(stripes).angle[32, 32].round(2))
    0.5
    """
    if isinstance(image, Region):
        raise TypeError("`image` is a Region; pass that to `stacked_orientation`.")
    given = OrientationInput.check(
        image,
        structure=structure,
        resolution=resolution,
        spacing=spacing,
        axes=axes,
        channel_axis=channel_axis,
        mode=mode,
        mask=mask,
    )
    if labels is not None:
        labels = check_labels(labels, given)
    resolve_workers(workers)
    components = (len(given.grid.axes) + 2,)
    check_destination(
        image, given.arrays["image"], components, None, check_progress(progress)
    )
    settings = choose(given, sigma, window, threshold, workers, progress)
    operation = given.operation(settings)
    stacked = run_operation(operation, image, given.arrays, None, workers, progress)
    return LocalOrientation(stacked, given, settings, labels, workers)


def stacked_orientation(
    image: Any,
    *,
    sigma: float,
    window: float,
    threshold: float | tuple[float, ...],
    out: NDArray[Any] | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Any:
    """Return the direction's components, the coherence and the energy, in one array.

    `image` may be a `Region`. The `options` are those of `OrientationInput.check`.
    """
    given = OrientationInput.check(image, **options)
    operation = given.operation(OrientationSettings(sigma, window, threshold))
    return run_operation(operation, image, given.arrays, out, workers, progress)
