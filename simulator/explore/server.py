"""Serve the page to this machine alone."""

import logging
import socket
import uuid
from collections.abc import Mapping
from hashlib import sha256
from importlib.resources import files
from typing import Any

import jinja2
import tomli_w
from dash import ClientsideFunction, Dash, Input, Output, State, no_update
from flask import Flask, Response, abort, request
from werkzeug.serving import BaseWSGIServer, make_server

from ...market.policies import POLICIES, Policy
from ...results import Results
from ...scenarios import InputError
from ...scenarios.settings.plugins import name_of
from ..studies.failures import command_line
from .background import Explorer
from .batch import DayViews
from .knobs import Knobs
from .layout import PARTS, headline, skeleton, status, texts

HOST = "127.0.0.1"
_REPORT, _OWN = files("gridlot.results.report") / "templates", files(__package__) / "templates"
_FILES = {
    "page.css": _REPORT / "page.css",
    "explore.css": _OWN / "explore.css",
    "plotly.js": files("plotly") / "package_data/plotly.min.js",
    "page.js": _REPORT / "page.js",
    "controls.js": _OWN / "controls.js",
    "explore.js": _OWN / "explore.js",
}


def listen(port: int) -> socket.socket:
    """Take a port, or with 0 any that is free."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"Cannot listen on port {port}: {error.strerror}. Choose another with --port.") from None


def page_server(explorer: Explorer, name: str, listening: socket.socket) -> BaseWSGIServer:
    """The server of a scenario's page, which goes by `name`."""
    port, flask = listening.getsockname()[1], Flask(__name__, static_folder=None)
    hosts = {f"{host}:{port}".removesuffix(":80") for host in (HOST, "localhost")}
    server_id = uuid.uuid4().hex

    @flask.before_request
    def only_from_here() -> None:
        """Refuse DNS rebinding and requests from other origins."""
        if request.headers.get("Host") not in hosts:
            abort(403, f"This page is served only as {HOST}:{port}.")
        if (origin := request.headers.get("Origin")) and origin.removeprefix("http://") not in hosts:
            abort(403, "This page serves no other.")

    @flask.get("/files/<file>")
    def own_file(file: str) -> Response:
        kind = "text/css" if file.endswith(".css") else "text/javascript"
        return Response(_FILES[file].read_bytes(), mimetype=kind) if file in _FILES else abort(404)

    @flask.get("/alive")
    def alive() -> Response:
        """An open page asks this all the time, to notice that the server has stopped, or that another has its port."""
        return Response(server_id, mimetype="text/plain")

    app = Dash(__name__, server=flask, serve_locally=True, include_assets_files=False, update_title="", title="gridlot")
    app.index_string = _document(explorer.knobs, name, server_id)
    app.layout = skeleton()
    _connect(app, explorer)
    scripts = " ".join(["'self'", *app.csp_hashes()])
    rules = f"default-src 'self'; script-src {scripts}; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:"

    @flask.after_request
    def load_nothing_from_outside(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = f"{rules}; frame-ancestors 'none'"
        return response

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    return make_server(HOST, port, flask, threaded=True, fd=listening.fileno())


def _document(knobs: Knobs, name: str, server_id: str) -> str:
    """The headline and the controls around Dash's part.

    The controls are the browser's own, since Dash's slider has no accessible name, and its number box ignores Enter
    and rounds to the slider's step.
    """
    templates = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = templates.from_string((_OWN / "explore.html").read_text(encoding="utf-8"))
    for_dash = {part: f"{{%{part}%}}" for part in ("metas", "css", "app_entry", "config", "scripts", "renderer")}
    return template.render(knobs=knobs, name=name, server_id=server_id, dash=for_dash)


def _connect(app: Dash, explorer: Explorer) -> None:
    """The page asks for the next version of its answer until that is finished, and each request waits for one."""
    knobs = explorer.knobs

    def in_browser(function: str, *ends: Any, **more: Any) -> None:
        app.clientside_callback(ClientsideFunction("gridlot", function), *ends, **more)

    in_browser("start", Input("answer", "id"))
    in_browser("show", Input("shown", "data"), State("views", "data"), prevent_initial_call=True)

    @app.callback(  # type: ignore[untyped-decorator]
        *(Output("shown", "data"), Output("views", "data"), Output("figures", "hidden")),
        *(Output(part, "children") for part in PARTS),
        *(Input("choice", "data"), Input("tick", "data"), State("shown", "data")),
        prevent_initial_call=True,
    )
    def answer(choice: dict[str, Any], tick: int | None, shown: dict[str, Any] | None) -> tuple[Any, ...]:
        values, stamp = {name: choice["values"].get(name) for name in knobs.start}, float(choice["stamp"])
        held: dict[str, Any] = shown if shown and shown["stamp"] == stamp else {"stamp": stamp, "version": 0}
        if (found := explorer.answer(values, stamp, held["version"])) is None:
            return held | {"waited": tick}, *[no_update] * (2 + len(PARTS))
        day = found.day_views or DayViews("", "", "")
        state = {
            "stamp": stamp,
            "version": found.version,
            "finished": found.finished,
            "day": day.title,
            "headline": headline(found),
            "status": status(found),
            "saved": found.results and _scenario_download(found.results, knobs.policies),
        }
        views = {"savings-view": found.savings_view, "further-view": found.further_view}
        if held.get("day") != day.title:
            views |= {"day-view": day.animation, "units-view": day.units}
        filled = texts(found, knobs)
        return state, views, not found.overview, *(filled[part] for part in PARTS)


def _scenario_download(results: Results, policies: Mapping[str, str | type[Policy]]) -> dict[str, str]:
    """The `command` that gives these results, and the `filename` and `content` of the scenario that it reads.

    Each scenario has its own file name. A browser renames a second download of one name, and the command would then
    read the first.
    """
    manifest = results.manifest
    scenario = tomli_w.dumps(manifest["scenario"])
    filename = f"explored-{sha256(scenario.encode()).hexdigest()[:6]}.toml"
    names = ",".join(_spelt(name, policies[name]) for name in manifest["policies"])
    options = ["--days", manifest["days_done"], "--policy", names, "--baseline", manifest["baseline"]]
    command = command_line(["gridlot", "batch", filename, *options])
    header = f"# This gives the figures that the page showed when the file was saved:\n#\n#     {command}\n\n"
    return {"command": command, "filename": filename, "content": header + scenario}


def _spelt(name: str, policy: str | type[Policy]) -> str:
    """A policy as `--policy` takes it."""
    return name if isinstance(policy, str) or name in POLICIES else str(name_of(policy))
