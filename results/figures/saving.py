"""Save a figure as a still image for a paper."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import ResultsError
from ..storage.writing import write_together
from .common.animation import still_frame

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_SCALE_BY_FORMAT = {"svg": 1, "pdf": 1, "png": 3}
_MARGINS = {"l": 24, "r": 24, "b": 24}
_DEFAULT_WIDTH, _SMALLEST_SIZE, _LARGEST_SIZE = 700, 100, 10_000


def save_figure(
    figure: "Figure",
    path: str | Path,
    *,
    frame: str | int | None = None,
    width: int | None = None,
    height: int | None = None,
) -> Path:
    """Save any Plotly figure as SVG, PDF or PNG, and return the file's path.

    It needs the extra `figures` and a Chrome or Chromium browser, but no network. An animation is saved at one frame,
    without its buttons and slider, and the subtitle names that frame. The figure itself is not changed.

    Args:
        figure: A figure from `gridlot.results.figures`, or one of your own.
        path: The file to write or replace. Its ending, `.svg`, `.pdf` or `.png`, gives the format.
        frame: For an animation or a figure with a slider, the frame's label on the slider, such as the hour `12`. By
            default the frame at which the figure opens.
        width: The width in pixels, at 96 to the inch. By default the figure's own, or else 700. A PNG has three times
            as many.
        height: The height in pixels. By default the figure's own.
    """
    if not hasattr(figure, "to_plotly_json"):
        raise ResultsError(
            f"save_figure takes a Plotly figure and then a path, but got a {type(figure).__name__} first."
        )
    file = Path(path).expanduser()
    if (image_format := file.suffix.lower().lstrip(".")) not in _SCALE_BY_FORMAT:
        raise ResultsError(f"Cannot save a figure as {file.name}. End the name with .svg, .pdf or .png.")
    if not file.parent.is_dir():
        raise ResultsError(f"Cannot save {file}: the folder {file.parent} does not exist. Make it first.")
    for name, asked in {"width": width, "height": height}.items():
        if asked is not None and not _SMALLEST_SIZE <= asked <= _LARGEST_SIZE:
            raise ResultsError(
                f"{name} is {asked}. Give pixels, at 96 to the inch, from {_SMALLEST_SIZE} to {_LARGEST_SIZE:,}."
            )
    still = still_frame(figure, frame)
    if still.layout.template.layout.xaxis.automargin:  # the axes then take the room that their labels need
        still.layout.margin = _MARGINS | still.layout.margin.to_plotly_json()
    width = width or still.layout.width or _DEFAULT_WIDTH
    height = height or still.layout.height or width * 2 // 3
    options = {"format": image_format, "width": width, "height": height, "scale": _SCALE_BY_FORMAT[image_format]}
    write_together({file: _render(still, options)})
    return file


def _render(figure: "Figure", options: dict[str, object]) -> bytes:
    try:
        import kaleido
        from choreographer.errors import ChromeNotFoundError
    except ImportError as error:
        raise ImportError(
            'Saving a figure needs Kaleido. In gridlot\'s folder, run: pip install ".[figures]"'
        ) from error
    try:
        # Kaleido would fetch MathJax from the internet, and no figure here uses it.
        return bytes(kaleido.calc_fig_sync(figure, opts=options, kopts={"mathjax": False}))
    except ChromeNotFoundError as error:
        raise ResultsError(
            "Saving a figure needs Chrome or Chromium, and none was found. Install one, or run `kaleido_get_chrome`. "
            "If it is in an unusual place, set the environment variable BROWSER_PATH to the program."
        ) from error
