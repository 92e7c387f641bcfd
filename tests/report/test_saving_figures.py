"""Figures saved for papers."""

import html
import re
import sys
from xml.etree import ElementTree

import plotly.graph_objects as go
import pytest

from gridlot.results import ResultsError, figures
from gridlot.results.figures.common.animation import still_frame
from gridlot.results.figures.common.style import escape


def texts(svg):
    return " ".join(ElementTree.parse(svg).getroot().itertext())


def test_an_animation_is_saved_as_svg_at_the_frame_asked_for(day, chromium, tmp_path):
    figure = figures.response_curve(day)
    before = figure.to_json()
    path = figures.save_figure(figure, tmp_path / "curve.SVG", frame=7, width=400)
    caption = html.unescape(figure.frames[6].layout.title.subtitle.text)
    assert ElementTree.parse(path).getroot().get("width") == "400"
    assert "Hour 7" in texts(path) and caption in texts(path) and "$/MWh" in caption
    assert "Play" not in texts(path)
    assert figure.to_json() == before


def test_any_plotly_figure_is_saved_as_a_pdf_of_the_size_asked_for(chromium, tmp_path):
    (path := tmp_path / "mine.pdf").write_text("an earlier figure")
    figures.save_figure(go.Figure(go.Bar(y=[1, 2])), path, width=384, height=192)
    (box,) = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", path.read_bytes())
    assert [float(points) / 72 for points in box] == pytest.approx([4, 2], abs=0.03)
    assert b"/Subtype /Image" not in path.read_bytes()


def test_every_frame_of_a_slider_gives_a_still_that_names_its_setting(swept):
    figure = figures.sweep_heatmap(swept)
    stills = [still_frame(figure, html.unescape(frame.name)) for frame in figure.frames]
    assert len(stills) == 2 and stills[0].data[0].z != stills[1].data[0].z
    for frame, still in zip(figure.frames, stills, strict=True):
        assert still.data[0].z == frame.data[0].z
        assert still.layout.title.subtitle.text.split("<br>") == [
            f"At {frame.name}",
            *figure.layout.title.subtitle.text.split("<br>"),
        ]
        assert not (still.frames or still.layout.sliders or still.layout.updatemenus)
    assert still_frame(figure, None) == stills[-1]


def test_a_line_that_only_a_click_would_show_is_drawn():
    figure = go.Figure([go.Scatter(y=[1], visible=visible) for visible in (True, "legendonly", False)])
    assert [trace.visible for trace in still_frame(figure, None).data] == [True, True, False]


def test_the_opening_frame_is_drawn_as_the_figure_opens(day):
    figure = figures.day_animation(day)
    still = still_frame(figure, None)
    assert still.data == figure.data
    assert still.layout.title.subtitle.text.startswith(escape(f"Hour {figure.layout.meta['start'] + 1}"))


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("day.eps", {}, r"day\.eps\. End the name with \.svg, \.pdf or \.png"),
        ("lacking/day.svg", {}, "lacking does not exist"),
        ("day.svg", {"frame": 25}, "no frame '25'. Its frames are: '1', '2'"),
        ("day.svg", {"width": 3.5}, "width is 3.5. Give pixels"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(day, tmp_path, name, keywords, message):
    with pytest.raises(ResultsError, match=message):
        figures.save_figure(figures.response_curve(day), tmp_path / name, **keywords)
    assert list(tmp_path.iterdir()) == []


def test_what_is_missing_is_named(day, tmp_path, monkeypatch):
    with pytest.raises(ResultsError, match="a Plotly figure and then a path, but got a str first"):
        figures.save_figure("day.svg", go.Figure())
    with pytest.raises(ResultsError, match="response_curve takes the Results of a run or a study, not DataFrame"):
        figures.response_curve(day.hours)
    monkeypatch.setenv("BROWSER_PATH", str(tmp_path / "no browser"))
    with pytest.raises(ResultsError, match="needs Chrome or Chromium"):
        figures.save_figure(go.Figure(), tmp_path / "day.svg")
    monkeypatch.setitem(sys.modules, "kaleido", None)
    with pytest.raises(ImportError, match=r"\.\[figures\]"):
        figures.save_figure(go.Figure(), tmp_path / "day.svg")
