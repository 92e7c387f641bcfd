"""A study resumes with the plug-ins that began it, wherever they are defined, and with no edited version of them."""

import importlib
import json
import logging
import os
import pickle
import subprocess
import sys
from types import ModuleType

import numpy as np
import pytest
from study_kit import edit_manifest, small

from gridlot.scenarios import InputError
from gridlot.simulator import MarketModel, batch
from gridlot.simulator.environments import ChargingEnv
from gridlot.simulator.studies.execution.worker_pools import WorkerPool
from gridlot.simulator.studies.plugin_identity.fingerprints import fingerprint

NOTEBOOK = '''
import collections, dataclasses, enum, functools, logging, re, threading
import numpy as np
import pandas as pd
import pydantic
from gridlot.market.policies import Decision, Policy
from gridlot.scenarios import DriverBehaviour, PriceProcess, Visits

MARKUP = 1.01
PEAK = {"mon", "tue", "wed"}
RATES = {"peak": [1.02, 2]}
SHAPE = np.full(24, 1.03)
TABLE = pd.DataFrame({"hour": [1, 2], "fee": [1.04, 0], "name": ["a", "b"]})
PATTERN, LOCK, LOG, NOISE = re.compile("x+"), threading.Lock(), logging.getLogger("mine"), np.random.default_rng()
SEEN, BY_NODE, CALLS, UNUSED = [], collections.defaultdict(list), 0, 5

class Limits(pydantic.BaseModel):
    most: float

LIMITS, FEES, WEIGHTS = Limits(most=1.17), collections.defaultdict(lambda: 1.18), {"a": 1.19}

class Season(enum.Enum):
    WINTER = 1.05

@dataclasses.dataclass
class Learner:
    weight: float = 0.0
    calls: int = 0

    def fit(self, weight):
        self.weight = weight

    def __call__(self):
        self.calls += 1
        return self.doubled

    @functools.cached_property
    def doubled(self):
        return 2 * self.weight

LEARNER = Learner()
LEARNER.fit(1.06)

@functools.lru_cache
def fee(hour, scale=1.07):
    return scale * 1.08 + (fee(hour - 1) if hour else 0)

def remember(node, memo={}):
    global CALLS
    CALLS += 1
    memo[node] = CALLS

def add(a, b):
    return a + b

class Base(Policy):
    floor, decisions, table = 1.09, 0, None
    history, hours, prices = [], {}, []
    limits = [1.10]

    def __init__(self):
        self.limits = list(self.limits)

    @property
    def least(self):
        return self.floor * 1.11

    @classmethod
    def calibrate(cls, share):
        cls.share = share

def make(offset):
    class Mine(Base):
        """Its own."""

        def decide(self, hour):
            self.floor += 1  # the instance's, and not the class's
            self.limits[0] += 1
            type(self).decisions += 1
            Base.table = Base.table or [hour.day]
            (self
                .history
                .append(hour))
            self.prices += [hour.rt_price]
            weights = WEIGHTS
            weights = dict(weights)
            weights["b"] = LIMITS.most + FEES[hour.node]
            hours = self.hours
            hours[hour.now] = hour.rt_price
            SEEN.append(NOISE.random())
            BY_NODE[hour.node].append(hour.now)
            remember(hour.node)
            with LOCK:
                LOG.debug(PATTERN.pattern)
            price = add(fee(2), RATES["peak"][0]) + np.sum(SHAPE) + TABLE["fee"].sum() + Season.WINTER.value
            return Decision(price * MARKUP * 1.12 + offset + len(PEAK) + LEARNER() + self.least + self.share)

    return Mine

Base.calibrate(1.13)
Mine = make(1.14)

class Prices(PriceProcess):
    def real_time(self, da_price, rng):
        return add(da_price, 1.15)

class Drivers(DriverBehaviour):
    def visits(self, day, count, rng):
        return Visits(arrival=np.full(count, 8), departure=17, energy_kwh=add(9, 1.16))
'''
EDITS = {
    "constant": ("1.01", "2"),
    "set": ('"wed"', '"thu"'),
    "dictionary": ("1.02", "2"),
    "array": ("1.03", "2"),
    "table": ("1.04", "2"),
    "enum": ("1.05", "2"),
    "trained object": ("1.06", "2"),
    "default argument": ("1.07", "2"),
    "cached function": ("1.08", "2"),
    "helper function": ("a + b", "a - b"),
    "base's attribute": ("1.09", "2"),
    "base's list": ("1.10", "2"),
    "base's property": ("1.11", "2"),
    "method": ("1.12", "2"),
    "library function": ("np.sum", "np.max"),
    "calibrated attribute": ("1.13", "2"),
    "pydantic model": ("1.17", "2"),
    "default of a dictionary": ("1.18", "2"),
    "copied dictionary": ("1.19", "2"),
    "closure": ("1.14", "2"),
}
MODULE = """
from gridlot.market.policies import Decision, Policy
import edited_rates

class Mine(Policy):
    def decide(self, hour):
        from edited_fees import FEE
        return Decision(edited_rates.RATE + FEE + 1.0)
"""


def notebook(old="", new=""):
    """Run the cells, which leave no source behind, in a `__main__` of their own."""
    assert old in NOTEBOOK
    main = ModuleType("__main__")
    exec(compile(NOTEBOOK.replace(old, new), "<cell>", "exec"), vars(main))
    return main


@pytest.fixture
def modules(tmp_path, monkeypatch):
    """A function that writes a module and does not import it."""

    def write(name, text):
        (tmp_path / f"{name}.py").write_text(text)
        importlib.invalidate_caches()

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, text in {"edited_policy": MODULE, "edited_rates": "RATE = 50\n", "edited_fees": "FEE = 5\n"}.items():
        write(name, text)
    yield write
    for name in ("edited_policy", "edited_rates", "edited_fees"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_to_anything_that_a_plugin_uses_shows(edit):
    assert fingerprint(notebook(*EDITS[edit]).Mine).sha256 != fingerprint(notebook().Mine).sha256


@pytest.mark.parametrize(
    "edit",
    [("Its own.", "Other words."), ("def add(", "# A comment.\n\ndef add("), ("0, 5", "0, 6"), ("1.15", "2")],
    ids=["docstring", "comment", "unused constant", "another plug-in"],
)
def test_an_edit_that_cannot_change_its_results_does_not(edit):
    assert fingerprint(notebook(*edit).Mine) == fingerprint(notebook().Mine)


@pytest.mark.parametrize(("name", "old"), [("Mine", "1.12"), ("Prices", "1.15"), ("Drivers", "1.16")])
def test_a_notebooks_plugin_resumes_until_it_is_edited(tmp_path, capsys, name, old):
    def go(main, days):
        keys = {"Prices": {"prices.process": main.Prices}, "Drivers": {"fleet.behaviour": main.Drivers}}.get(name, {})
        policy = main.Mine if name == "Mine" else "flat"
        return batch(small(**keys), days, policies=[policy], workers=1, out=tmp_path, resume=True)

    go(notebook(), 1)
    assert go(notebook(), 2).finished
    note = "changes BY_NODE, CALLS, SEEN, calls, decisions, history, hours, memo, prices, table as it runs"
    assert (note in capsys.readouterr().err) == (name == "Mine")
    with pytest.raises(InputError, match=f"the plug-in (__main__:)?{name} has changed"):
        go(notebook(old, "2"), 3)


def test_a_plugin_that_has_run_is_the_same_as_in_a_new_process(tmp_path):
    (tmp_path / "script.py").write_text(f"{NOTEBOOK}\nimport json, {fingerprint.__module__} as f\n")
    with (tmp_path / "script.py").open("a") as script:
        script.write("print(json.dumps([f.fingerprint(one).sha256 for one in (Mine, Prices, Drivers)]))")
    command = [sys.executable, tmp_path / "script.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"PYTHONHASHSEED": "7"}) as process:
        main = notebook()
        keys = {"prices.process": main.Prices, "fleet.behaviour": main.Drivers}
        MarketModel(small(**keys), policy=main.Mine, solver="curve").run_model()
        assert main.CALLS == 48
        here = [fingerprint(one).sha256 for one in (main.Mine, main.Prices, main.Drivers)]
        assert json.loads(process.stdout.read()) == here


@pytest.mark.parametrize(
    ("name", "text"),
    [("edited_policy", MODULE.replace("1.0", "2.0")), ("edited_rates", "RATE = 60\n"), ("edited_fees", "FEE = 6\n")],
    ids=["its own", "one that it imports", "one that its method imports"],
)
def test_a_module_counts_as_edited_once_it_is_reloaded(modules, name, text):
    module = importlib.import_module("edited_policy")
    before = fingerprint(module.Mine)
    modules(name, text)
    assert fingerprint(module.Mine) == before
    importlib.reload(sys.modules[name])
    assert fingerprint(module.Mine) != before


def test_workers_get_the_plugin_that_was_checked_and_not_its_edited_file(modules):
    local = WorkerPool(1)
    local.job = policy = importlib.import_module("edited_policy").Mine
    pickled, checked = local._pickled_job, fingerprint(policy)
    modules("edited_policy", MODULE.replace("1.0", "2.0"))
    modules("edited_rates", "RATE = 60\n")
    del sys.modules["edited_policy"], sys.modules["edited_rates"]  # as in a new worker
    assert pickle.loads(pickled)().decide(None).price == 56
    assert fingerprint(importlib.import_module("edited_policy").Mine) != checked


def test_a_module_that_cannot_be_sent_is_left_for_workers_to_import(modules):
    modules("edited_rates", "import threading\nRATE, LOCK = 50, threading.Lock()\n")
    local = WorkerPool(1)
    local.job = policy = importlib.import_module("edited_policy").Mine
    assert pickle.loads(local._pickled_job) is policy


def test_a_retrained_agent_is_another_plugin():
    def agent(weights):
        return ChargingEnv.policy(lambda observation: observation[:2] @ weights)

    first, again, retrained = (fingerprint(agent(np.array([0.1, last]))) for last in (0.2, 0.2, 0.3))
    assert first == again != retrained


def test_another_python_is_named_as_the_cause(tmp_path):
    options = {"policies": [notebook().Mine], "workers": 1, "out": tmp_path, "resume": True}
    versions = batch(small(), 1, **options).manifest["versions"]
    edit_manifest(tmp_path, versions=versions | {"python": "3.99.0"}, inputs={"Mine": "other bytecode"})
    with pytest.raises(InputError, match=r"Python 3\.99 began it.*Use Python 3\.99"):
        batch(small(), 2, **options)


def test_a_library_that_changes_the_class_of_loggers_edits_no_plugin():
    main = notebook()
    before = fingerprint(main.Mine)
    main.LOG = type("Other", (logging.Logger,), {})("mine")
    assert fingerprint(main.Mine) == before
