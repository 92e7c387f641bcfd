"""Animation, and the step from a plain dictionary to a Plotly figure."""

import functools
import html
import inspect
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, ParamSpec

from ...errors import ResultsError
from ...storage.store import Results
from .style import FAINT, INK, Spec, escape

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_P = ParamSpec("_P")
HOUR_MS, _OTHER_STEP_MS = 550, 1600
"""How long a frame stays."""
_WIDTH, _LINE_PX, _CONTROLS_PX = 1000, 16, 125
_CAPTION_LETTERS = 165
"""How many fit on a line of that width."""
_AT_ONCE = {"mode": "immediate", "frame": {"duration": 0, "redraw": True}, "transition": {"duration": 0}}


class Frame(NamedTuple):
    """One frame of an animation."""

    name: str
    changes: Sequence[Spec]
    """What changes in each of the figure's last traces."""
    caption: str = ""


def animate(figure: Spec, steps: Sequence[Frame], over: str, start: int = 0, pause_ms: int = 0) -> Spec:
    """The figure with frames, standing at the step `start`. `over` says what the steps are, such as "Hour"."""
    data, pause_ms = list(figure["data"]), pause_ms or (HOUR_MS if over == "Hour" else _OTHER_STEP_MS)
    moving = list(range(len(data) - len(steps[0].changes), len(data)))
    captioned = any(step.caption for step in steps)  # captions take the place of the figure's own subtitle
    frames: list[Spec] = [
        {
            "name": escape(step.name),
            "traces": moving,
            "data": [{"type": data[at]["type"], **change} for at, change in zip(moving, step.changes, strict=True)],
            "layout": {"title": {"subtitle": {"text": escape(step.caption)}}} if captioned else {},
        }
        for step in steps
    ]
    for at, change in zip(moving, steps[start].changes, strict=True):
        data[at] = _merged(data[at], change)
    layout = _merged(
        figure["layout"], frames[start]["layout"] | {"meta": {"over": over, "start": start, "pause": pause_ms}}
    )
    return {"data": data, "layout": layout, "frames": frames}


def combine_panels(title: str, panels: Sequence[Spec], places: Sequence[tuple[float, ...]], height: int) -> Spec:
    """Panels with the same steps as one figure. A place is (left, right, bottom, top), from 0 to 1."""
    first = panels[0]
    data: list[Spec] = []
    names: set[str] = set()
    frames: list[Spec] = [frame | {"traces": [], "data": []} for frame in _with_wrapped_captions(first["frames"])]
    layout = _merged(first["layout"], frames[first["layout"]["meta"]["start"]]["layout"])
    layout = _merged(layout, {"title": {"text": escape(title)}, "height": height, "width": _WIDTH, "showlegend": True})
    layout["shapes"] = []
    for number, (panel, (left, right, bottom, top)) in enumerate(zip(panels, places, strict=True), 1):
        n, own = str(number) if number > 1 else "", panel["layout"]
        for frame, part in zip(frames, panel["frames"], strict=True):
            frame["traces"] += [len(data) + at for at in part["traces"]]
            frame["data"] += part["data"]
        for trace in panel["data"]:
            listed = own.get("showlegend", True) and trace.get("showlegend", True) and trace.get("name") not in names
            names |= {trace.get("name")} if listed else set()
            placed: Spec = {"xaxis": f"x{n}", "yaxis": f"y{n}", "showlegend": listed}
            if "colorbar" in trace.get("marker", {}):
                placed["marker"] = {"colorbar": {"x": (left + right) / 2, "len": 0.8 * (right - left)}}
            data.append(_merged(trace, placed))
        layout["shapes"] += [shape | {"xref": f"x{n}", "yref": f"y{n} domain"} for shape in own.get("shapes", ())]
        layout[f"xaxis{n}"] = own["xaxis"] | {"domain": [left, right], "anchor": f"y{n}"}
        layout[f"yaxis{n}"] = own["yaxis"] | {"domain": [bottom, top], "anchor": f"x{n}"}
    return {"data": data, "layout": layout | {"barmode": "overlay"}, "frames": frames}


def _with_wrapped_captions(frames: list[Spec]) -> list[Spec]:
    """Plotly wraps no text. All captions get as many lines as the longest, so that the figure leaves room for it."""
    captions = [frame["layout"].get("title", {}).get("subtitle", {}).get("text", "") for frame in frames]
    wrapped = [textwrap.wrap(text, _CAPTION_LETTERS, break_long_words=False) for text in captions]
    if (most := max(map(len, wrapped))) < 2:
        return frames
    texts = ("<br>".join(lines + [" "] * (most - len(lines))) for lines in wrapped)
    return [
        frame | {"layout": {"title": {"subtitle": {"text": text}}}} for frame, text in zip(frames, texts, strict=True)
    ]


def as_plotly_figure(draw: Callable[_P, Spec]) -> Callable[_P, "Figure"]:
    """Turn a function that returns a dictionary into one that returns a Plotly figure, with controls if it moves."""

    @functools.wraps(draw, assigned=("__name__", "__qualname__", "__module__", "__doc__"))
    def figure(*args: _P.args, **keywords: _P.kwargs) -> "Figure":
        from plotly.graph_objects import Figure

        if not isinstance(given := args[0] if args else keywords.get("results"), Results):
            raise ResultsError(f"{draw.__name__} takes the Results of a run or a study, not {type(given).__name__}.")
        spec = draw(*args, **keywords)
        top = 120 + _LINE_PX * spec["layout"]["title"].get("subtitle", {}).get("text", "").count("<br>")
        layout = spec["layout"] | {"height": spec["layout"]["height"] + top + 10}
        layout = _merged(layout, {"title": {"y": 1, "yanchor": "top", "pad": {"t": 24}}, "margin": {"t": top}})
        if "frames" in spec:
            layout |= _controls(spec) | {"height": layout["height"] + _CONTROLS_PX}
        return Figure(spec | {"layout": layout})

    vars(figure)["__signature__"] = inspect.signature(draw).replace(return_annotation="Figure")
    return figure


def still_frame(figure: "Figure", frame: str | int | None) -> "Figure":
    """A copy of a figure at the frame of this name, or else at its opening frame, with no controls."""
    from plotly.graph_objects import Figure

    still, frames = Figure(figure.data, figure.layout), {html.unescape(one.name or ""): one for one in figure.frames}
    if frame is not None and str(frame) not in frames:
        choices = f"Its frames are: {', '.join(map(repr, frames))}." if frames else "It has none, so leave `frame` out."
        raise ResultsError(f"The figure has no frame {str(frame)!r}. {choices}")
    meta = still.layout.meta if isinstance(still.layout.meta, dict) else {}
    if frame is None and frames and "start" in meta:
        frame = list(frames)[meta["start"]]
    still.layout.sliders = still.layout.updatemenus = None
    still.update_traces(visible=True, selector={"visible": "legendonly"})  # nobody can click on a printed legend
    if frame is None:
        return still
    shown = frames[str(frame)]
    for place, change in zip(shown.traces or range(len(shown.data)), shown.data, strict=True):
        still.data[place].update(change)
    still.update_layout(shown.layout)
    if "over" in meta:
        lines = [escape(f"{meta['over']} {frame}"), still.layout.title.subtitle.text]
        still.layout.title.subtitle.text = "<br>".join(filter(None, lines))
        still.layout.margin.t += _LINE_PX
        still.layout.height += _LINE_PX - _CONTROLS_PX
    return still


def _controls(spec: Spec) -> Spec:
    meta, names = spec["layout"]["meta"], [frame["name"] for frame in spec["frames"]]
    play = _AT_ONCE | {"frame": {"duration": meta["pause"], "redraw": True}, "fromcurrent": True}
    buttons = [
        {"label": "Play", "method": "animate", "args": [None, play]},
        {"label": "Pause", "method": "animate", "args": [[None], _AT_ONCE]},
    ]
    slider = {"active": meta["start"], "x": 0.2, "len": 0.8, "y": 0, "pad": {"t": 65}, "bordercolor": FAINT}
    slider["currentvalue"] = {"prefix": f"{escape(meta['over'])} ", "font": {"color": INK}}
    if max(map(len, names)) > 12:
        slider["font"] = {"color": "rgba(0,0,0,0)"}  # such labels would collide, and the current one shows above
    slider["steps"] = [{"label": name, "method": "animate", "args": [[name], _AT_ONCE]} for name in names]
    menu = {"type": "buttons", "direction": "left", "x": 0, "xanchor": "left", "y": 0, "pad": {"t": 85}}
    return {"updatemenus": [menu | {"buttons": buttons}], "sliders": [slider]}


def _merged(base: Spec, change: Spec) -> Spec:
    both = {key for key in change if isinstance(change[key], dict) and isinstance(base.get(key), dict)}
    return base | change | {key: _merged(base[key], change[key]) for key in both}
