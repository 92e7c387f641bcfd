"""Serve the page to this machine alone."""

import logging
import socket
from importlib.resources import files
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, no_update
from flask import Flask, Response, abort, request
from werkzeug.serving import BaseWSGIServer, make_server

from ...market.policies import POLICIES
from ...scenarios import InputError
from ...scenarios.settings.plugins import name_of
from .answers import Answer, Explorer
from .layout import saved, skeleton, texts

HOST = "127.0.0.1"
_REPORT, _OWN = files("gridlot.results.report") / "templates", files(__package__) / "templates"
_FILES = {
    "page.css": _REPORT / "page.css",
    "explore.css": _OWN / "explore.css",
    "plotly.js": files("plotly") / "package_data/plotly.min.js",
    "page.js": _REPORT / "page.js",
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

    @flask.before_request
    def only_from_here() -> None:
        """A page from elsewhere can point a name of its own at this address, or post to it."""
        if request.headers.get("Host") not in hosts:
            abort(403, f"This page is served only as {HOST}:{port}.")
        if (origin := request.headers.get("Origin")) and origin.removeprefix("http://") not in hosts:
            abort(403, "This page serves no other.")

    @flask.get("/files/<file>")
    def own_file(file: str) -> Response:
        kind = "text/css" if file.endswith(".css") else "text/javascript"
        return Response(_FILES[file].read_bytes(), mimetype=kind) if file in _FILES else abort(404)

    app = Dash(__name__, server=flask, serve_locally=True, include_assets_files=False, update_title="", title="gridlot")
    app.index_string = (_OWN / "explore.html").read_text(encoding="utf-8")
    app.layout = skeleton(explorer.knobs, name)
    _connect(app, explorer)
    scripts = " ".join(["'self'", *app.csp_hashes()])
    rules = f"default-src 'self'; script-src {scripts}; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:"

    @flask.after_request
    def load_nothing_from_outside(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = f"{rules}; frame-ancestors 'none'"
        return response

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    return make_server(HOST, port, flask, threaded=True, fd=listening.fileno())


def _connect(app: Dash, explorer: Explorer) -> None:
    """The page asks for the next version of its answer until that is finished, and each request waits for one."""
    knobs, parts = explorer.knobs, list(texts(Answer(), 0))
    plug_ins = {name: name_of(policy) for name, policy in knobs.policies.items() if name not in POLICIES}

    def in_browser(function: str, *ends: Any, **more: Any) -> None:
        app.clientside_callback(ClientsideFunction("gridlot", function), *ends, **more)

    in_browser("choose", Output("choice", "data"), *(Input(name, "value") for name in knobs.start))
    in_browser("show", Input("shown", "data"), State("views", "data"), prevent_initial_call=True)
    in_browser(
        "save",
        *(Output("download", "data"), Output("command", "children"), Output("command", "hidden")),
        *(Input("save", "n_clicks"), Input("shown", "data")),
        prevent_initial_call=True,
    )

    @app.callback(  # type: ignore[untyped-decorator]
        *(Output("shown", "data"), Output("views", "data"), Output("figures", "hidden"), Output("save", "disabled")),
        *(Output(part, "children") for part in parts),
        *(Input("choice", "data"), Input("tick", "data"), State("shown", "data")),
        prevent_initial_call=True,
    )
    def answer(choice: dict[str, Any], tick: int | None, shown: dict[str, Any] | None) -> tuple[Any, ...]:
        values, stamp = dict(zip(knobs.start, choice["values"], strict=False)), float(choice["stamp"])
        held: dict[str, Any] = shown if shown and shown["stamp"] == stamp else {"stamp": stamp, "version": 0}
        if (found := explorer.answer(values, stamp, held["version"])) is None:
            return held | {"waited": tick}, *[no_update] * (3 + len(parts))
        views = {"savings-view": found.savings_view, "day-view": None if held.get("day") else found.day_view}
        state: dict[str, Any] = {
            "stamp": stamp,
            "version": found.version,
            "finished": found.finished,
            "day": bool(found.day_view),
        }
        state["saved"] = found.results and saved(found.results, plug_ins)
        filled = texts(found, explorer.days)
        return state, views, not found.page, not found.page, *(filled[part] for part in parts)
