"""How a policy declares parameters, and how tables and instances set them."""

import copy
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal

import numpy as np
import pytest
from pydantic import BaseModel, Field
from simulate import world

from gridlot.market.policies import POLICIES, CriticalPeak, Decision, KnownRates, Policy, TimeOfUse
from gridlot.market.policies.choosing import choose_policies, choose_policy
from gridlot.market.policies.parameters import declared
from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.settings.template import commented_scenario
from gridlot.simulator import MarketModel

TINY = {"fleet.arrivals_per_day": 8, "fleet.chargers": 3, "fleet.lots": 8000, "day_ahead.patterns": 1, "mu2": 2.5}


class Priced(Policy):
    """Announces its `level`."""

    def decide(self, hour):
        return Decision(self.level, neutral=False)


class Plain(Priced):
    level: float = 90


class Bounded(Priced):
    level: float = Field(90, ge=0)
    """The price, $/MWh."""
    hours: list[int] = Field(default_factory=lambda: [1])
    side: Literal["low", "high"] = "low"
    solar: str = ""


class Marked(Priced):
    level: "Annotated[float, Field(ge=0)]" = 90


@dataclass
class Data(Priced):
    half: float = Field(45, ge=0)
    seen: list[float] = field(default_factory=list)

    def __post_init__(self):
        self.level = 2 * self.half

    def decide(self, hour):
        self.seen.append(hour.rt_price)
        return super().decide(hour)


@dataclass(frozen=True, slots=True)
class Frozen(Priced):
    level: float = 90


class OwnInit(Priced):
    half: float = 45

    def __init__(self):
        self.level = 2 * self.half


class Modelled(Priced, BaseModel):
    level: float = Field(90, ge=0)


@dataclass
class Demanding(Priced):
    level: float


class Trained(Priced):
    def __init__(self, weights):
        self.weights, self.level = weights, float(weights.sum())


class Stateful(Priced):
    knows: str = "past"
    level: ClassVar[float] = 90
    plan: np.ndarray | None = None
    rule: Callable[[float], float] = abs
    unresolved: "Nowhere | None" = None  # noqa: F821
    later: Annotated[float, "MW"]
    _hidden: int = 0
    last: float = None
    best: float = float("inf")


class Base:
    def __init__(self, level):
        self.level = level


class Mixed(Priced, Base):
    def __init__(self):
        super().__init__(level=90)


class Supplying(Demanding):
    def __init__(self):
        super().__init__(90)


def chosen(name, **table):
    return choose_policy(name, load_scenario("paper", {f"policies.{name}": table}))


def model(policy, **keys):
    return MarketModel(world("paper", TINY | keys).day(1), policy=policy, solver="curve", vehicles=False)


def outcome(model):
    model.run_model()
    return [node.statements for node in model.aggregators]


@pytest.mark.parametrize("kind", [Plain, Bounded, Marked, Data, Frozen, OwnInit, Modelled])
def test_a_table_sets_a_parameter_however_it_is_declared(kind):
    table = {"half": 40} if "half" in declared(kind) else {"level": 80}
    assert (chosen("mine", use=kind).new().level, chosen("mine", use=kind, **table).new().level) == (90, 80)


@pytest.mark.parametrize(
    "policy", [Plain(level=80), Bounded(level="80"), Data(40), Frozen(80), Modelled(level=80), Demanding(80)]
)
def test_an_instance_comes_down_to_its_class_and_parameters(policy):
    setting = choose_policy(policy, load_scenario())
    assert (setting.original, setting.new().level) == (None, 80)
    assert setting.name in (f"{type(policy).__name__}(level=80)", "Data(half=40)")
    assert choose_policy(policy.named("mine"), load_scenario()).name == "mine"


@pytest.mark.parametrize("kind", [Stateful, Mixed, Supplying])
def test_plugins_written_without_parameters_are_made_as_before(kind):
    assert choose_policy(kind, load_scenario()).new().level == 90


def test_state_that_no_scenario_could_hold_is_no_parameter():
    assert choose_policy(Stateful, load_scenario()).resolved(load_scenario()) == {"last": None, "best": "inf"}


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("a", {"use": Bounded, "levle": 1}, r"policies\.a\.levle: .*:Bounded has no such .* Did you mean 'level'"),
        ("a", {"use": Bounded, "level": -1}, r"policies\.a\.level: -1 is not .* 0\. .*Bounded .*: The price, \$/MWh"),
        ("a", {"use": Marked, "level": -1}, "greater than or equal to 0"),
        ("a", {"use": Data, "half": -1}, "greater than or equal to 0"),
        ("a", {"use": Bounded, "side": "middle"}, "'low' or 'high'"),
        ("a", {"use": Plain, "level": True}, "not a switch"),
        ("a", {"use": Plain, "level": float("inf")}, r"policies\.a: level holds inf"),
        ("a", {"use": Demanding}, r"policies\.a\.level: a value is missing"),
        ("a", {"use": Stateful, "plan": [1]}, "give it a plain type and a default"),
        ("a", {"use": Plain, "knows": "future"}, "Only its class"),
        ("a", {"use": "tuo"}, r"policies\.a\.use: .*Did you mean 'tou'"),
        ("tuo", {"peak_markup": 1}, r"\[policies\.tuo\] does not say .* Did you mean 'tou'"),
        ("tou", {"peak_hours": [25]}, r"policies\.tou\.peak_hours: 25 is not allowed"),
        ("day-ahead", {"level": 1}, "It has none"),
        ("flat", {"use": "dynamic"}, "would mislead"),
        ("a,b", {"use": "tou"}, "without a comma"),
    ],
)
def test_a_bad_table_is_refused_by_key(name, table, message):
    with pytest.raises(InputError, match=message):
        chosen(name, **table)


def test_a_bad_instance_is_refused():
    with pytest.raises(InputError, match=r"Plain\.levle: .*Did you mean 'level'"):
        Plain(levle=1)
    for policy, message in ((Data(-1), r"Data\.half: -1"), (Plain(name="flat"), "built-in"), (Plain(name=""), "name")):
        with pytest.raises(InputError, match=message):
            choose_policy(policy, load_scenario())


def test_a_mistyped_table_is_refused_even_if_another_policy_runs():
    with pytest.raises(InputError, match="Did you mean 'peak_markup'"):
        choose_policy("flat", load_scenario("paper", {"policies.tou.peak_markp": 1}))


def test_names_and_parameters_may_be_spelt_like_the_keys_that_hold_files():
    scenario = load_scenario("paper", {"policies.load.use": Bounded, "policies.load.solar": "high"})
    assert choose_policy("load", scenario).new().solar == "high"


def test_instances_get_distinct_names_and_equal_ones_count_once():
    one, other = Trained(np.ones(2)), Trained(np.zeros(2))
    given = [Plain(), Plain, Bounded(hours=[17, 18], side="high"), one, other, one, TimeOfUse(peak_markup=0.5)]
    assert [setting.name for setting in choose_policies(given, load_scenario())] == [
        "Plain", "Plain", "Bounded(hours=[17 18] side=high)", "Trained", "Trained #2", "Trained", "tou(peak_markup=0.5)"
    ]  # fmt: skip
    with pytest.raises(InputError, match="Two policies are named 'a'"):
        choose_policies([Plain(name="a"), Plain(level=1, name="a")], load_scenario())


def test_every_node_and_day_has_its_own_copy():
    given = Data(seen=[1.0])
    today = model(given)
    tomorrow = today.next_day()
    assert [len(one.seen) for day in (today, tomorrow) for one in day.operator.policies.values()] == [25, 25, 1, 1]
    assert (given.seen, tomorrow.policy) == ([1.0], Data)
    weights = [one.weights for one in model(Trained(np.ones(2))).operator.policies.values()]
    assert not np.shares_memory(*weights)


@pytest.mark.parametrize("policy", [Bounded(level=80), Trained(np.full(2, 40.0))])
def test_copies_of_a_model_keep_its_parameters_into_the_next_day(policy):
    original = model(policy)
    for one in (pickle.loads(pickle.dumps(original)), copy.deepcopy(original)):
        assert {step.price for steps in outcome(one.next_day()) for step in steps} == {80}


@pytest.mark.parametrize(
    ("name", "table", "values"),
    [
        ("flat", "tariffs", {"flat_markup": 0.3}),
        ("tou", "tariffs", {"flat_markup": 0.3, "peak_markup": 1.0, "peak_hours": [9, 10]}),
        ("cpp", "tariffs", {"flat_markup": 0.1, "critical_markup": 2.0, "critical_threshold": 0.01}),
        *((name, "operator", {"robustness": 1.0}) for name in ("dynamic", "dynamic-strict", "directed")),
    ],
)
def test_a_built_in_parameter_does_what_its_scenario_key_does(name, table, values):
    by_key = outcome(model(name, **{f"{table}.{key}": value for key, value in values.items()}))
    assert outcome(model(POLICIES[name](**values))) == by_key != outcome(model(name))


def test_posted_prices_follow_the_parameters_and_else_the_scenario():
    tariffs = load_scenario("paper", {"tariffs.flat_markup": 0.5}).tariffs
    rates = KnownRates(np.arange(3), np.full(3, 100.0), 100.0, None, tariffs)
    assert TimeOfUse(peak_markup=1, peak_hours=[2]).posted_prices(rates).tolist() == [150, 300, 150]
    assert CriticalPeak(flat_markup=0).posted_prices(rates) == 100


def test_the_table_that_init_shows_works_once_it_is_uncommented(tmp_path):
    text = commented_scenario("s.toml")
    for start in ("[policies.", "use =", "peak_markup ="):
        text = text.replace(f"# {start}", start)
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    assert choose_policy("steep", load_scenario(tmp_path / "s.toml")).new().peak_markup == 1
