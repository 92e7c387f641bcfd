"""The scenario file and the command that repeat what the page shows."""

from collections.abc import Mapping
from hashlib import sha256

import tomli_w

from ...market.policies import POLICIES, Policy
from ...results import Results
from ...scenarios.settings.plugins import name_of
from ..studies.failures import command_line


def scenario_download(results: Results, policies: Mapping[str, type[Policy]]) -> dict[str, str]:
    """The `command` that gives these results, and the `filename` and `content` of the scenario that it reads.

    Each scenario has its own file name. A browser renames a second download of one name, and the command would then
    read the first.
    """
    manifest = results.manifest
    scenario = tomli_w.dumps(manifest["scenario"])
    filename = f"explored-{sha256(scenario.encode()).hexdigest()[:6]}.toml"
    names = ",".join(name if name in POLICIES else name_of(policies[name]) for name in manifest["policies"])
    options = ["--days", manifest["days_done"], "--policy", names, "--baseline", manifest["baseline"]]
    command = command_line(["gridlot", "batch", filename, *options])
    header = f"# This gives the figures that the page showed when the file was saved:\n#\n#     {command}\n\n"
    return {"command": command, "filename": filename, "content": header + scenario}
