"""Tell the user's own modules from installed ones, and pickle them by value for workers."""

import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType

import cloudpickle


@cache
def is_installed(file: str) -> bool:
    """Whether a file belongs to Python or to an installed package."""
    path = Path(file)
    in_packages = bool({"site-packages", "dist-packages"} & set(path.parts))
    return in_packages or path.is_relative_to(sysconfig.get_path("stdlib"))


def pickled_with_user_code(value: object) -> bytes:
    """Pickle a value together with the user's modules as loaded here, so that unpickling imports none of them."""
    known = cloudpickle.list_registry_pickle_by_value()
    own = [module for name, module in list(sys.modules.items()) if name not in known and _is_user_module(name, module)]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_user_module(name: str, module: ModuleType) -> bool:
    """Whether a module is the user's: neither gridlot, nor Python's, nor an installed package."""
    attributes = getattr(module, "__dict__", {})
    if attributes.get("__name__") != name or name.partition(".")[0] == "gridlot" or not attributes.get("__file__"):
        return False
    return Path(attributes["__file__"]).suffix == ".py" and not is_installed(str(attributes["__file__"]))
