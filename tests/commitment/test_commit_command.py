"""`gridlot commit` against enumeration, and against a checker that shares no code with it."""

import itertools
import json

import pytest
from commitment_oracles import (
    check_schedule,
    dispatched,
    enumerated,
    long_instance,
    medium_instance,
    schedule_cost,
    small_instance,
)

from gridlot.scenarios.basics.errors import InputError
from gridlot.simulator.commit import commit_file

SOLVERS = ("highs", "gurobi")


@pytest.fixture
def saved(tmp_path):
    def save(instance):
        (file := tmp_path / "instance.json").write_text(json.dumps(instance), encoding="utf-8")
        return file

    return save


def assert_optimal(instance, file, best, seed):
    assert check_schedule(instance, best) == [], seed
    for solver in SOLVERS:
        answer = commit_file(file, solver=solver, schedule=True)
        assert check_schedule(instance, answer) == [], (seed, solver)
        assert [answer["cost"], answer["bound"]] == pytest.approx([best["cost"]] * 2, rel=1e-6), (seed, solver)
    first, second = (commit_file(file, relaxed=True, solver=solver)["cost"] for solver in SOLVERS)
    assert first == pytest.approx(second, rel=1e-6), seed
    assert first <= best["cost"] + 1e-4, seed


def test_small_systems_cost_what_enumeration_finds_or_are_refused(saved, seeds):
    refused = 0
    for seed in range(seeds(24, of=500)):
        file = saved(instance := small_instance(seed))
        if best := enumerated(instance):
            assert_optimal(instance, file, best, seed)
            continue
        refused += 1
        for solver in SOLVERS:
            with pytest.raises(InputError, match=r"no feasible schedule|in period \d"):
                commit_file(file, solver=solver)
    assert refused >= 2


def test_so_do_two_units_over_more_hours(saved, seeds):
    for seed in range(seeds(5, of=300)):
        instance = long_instance(seed)
        assert_optimal(instance, saved(instance), enumerated(instance), seed)


def test_the_schedules_of_larger_systems_keep_every_rule(saved, seeds):
    for seed in range(seeds(2, of=60)):
        file = saved(instance := medium_instance(seed))
        answer = commit_file(file, schedule=True)
        assert check_schedule(instance, answer) == [], seed
        assert commit_file(file, relaxed=True)["cost"] - 1e-3 <= answer["bound"] <= answer["cost"], seed
        assert answer["gap"] == pytest.approx(1 - answer["bound"] / answer["cost"], abs=1e-7), seed
        assert answer["gap"] <= 0.02, seed


def test_a_gap_that_is_asked_for_is_proved(saved):
    file = saved(instance := medium_instance(18))
    default, close = commit_file(file), commit_file(file, gap=0.001, schedule=True)
    assert check_schedule(instance, close) == []
    assert close["gap"] <= 0.001
    assert default["bound"] <= close["cost"] <= default["cost"] + 1e-3


@pytest.mark.parametrize(
    ("name", "best_known", "lower_bound", "within"),
    [("2020-07-06", 3_729_194.92, 3_728_562.32, 0.01), ("2020-01-27", 1_231_862.61, 1_228_570.71, 0.02)],
)
def test_pglib_instances_come_close_to_their_best_known_costs(data, name, best_known, lower_bound, within):
    file = data / "commitment" / f"{name}.json"
    answer = commit_file(file, schedule=True)
    assert check_schedule(json.loads(file.read_text(encoding="utf-8")), answer) == []
    assert lower_bound <= answer["cost"] <= best_known * (1 + within)
    assert answer["bound"] <= best_known


def unit(least, most, price, **keys):
    """One that has long been on, and that only its least and most output restrain."""
    return {
        "must_run": 0,
        "power_output_minimum": least,
        "power_output_maximum": most,
        **dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"), most),
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "unit_on_t0": 1,
        "power_output_t0": least,
        "time_up_t0": 9,
        "time_down_t0": 0,
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": [{"mw": mw, "cost": price * mw} for mw in (least, most)],
    } | keys


def worked_example():
    """An instance and its best answer. The peaker starts cold for the second hour, and hot for the fourth."""
    off = {"unit_on_t0": 0, "power_output_t0": 0, "time_up_t0": 0, "time_down_t0": 1}
    peaker = unit(20, 50, 40, startup=[{"lag": 1, "cost": 100}, {"lag": 2, "cost": 300}], **off)
    instance = {
        "time_periods": 5,
        "demand": [70, 140, 80, 135, 60],
        "reserves": [5] * 5,
        "thermal_generators": {"base": unit(40, 100, 10, time_up_t0=1), "peaker": peaker},
        "renewable_generators": {"wind": {"power_output_minimum": [0] * 5, "power_output_maximum": [10] * 5}},
    }
    answer = {
        "cost": 380 * 10 + 55 * 40 + 300 + 100,
        "units": {
            "base": {"on": [1] * 5, "mw": [60, 100, 70, 100, 50], "reserve_mw": [5, 0, 5, 0, 5]},
            "peaker": {"on": [0, 1, 0, 1, 0], "mw": [0, 30, 0, 25, 0], "reserve_mw": [0, 5, 0, 5, 0]},
        },
        "renewable_mw": [10] * 5,
    }
    return instance, answer


def test_the_command_prints_the_worked_example(gridlot, saved):
    instance, expected = worked_example()
    status, printed, _ = gridlot("commit", str(saved(instance)), "--schedule")
    answer = json.loads(printed)
    assert not status
    assert check_schedule(instance, answer) == check_schedule(instance, expected) == []
    assert [answer["cost"], enumerated(instance)["cost"]] == pytest.approx([expected["cost"]] * 2)
    assert answer["units"]["peaker"]["mw"] == pytest.approx(expected["units"]["peaker"]["mw"])
    assert set(json.loads(gridlot("commit", str(saved(instance)))[1])) == set(answer) - {"units", "renewable_mw"}


def test_the_command_refuses_what_only_the_ramps_make_infeasible(gridlot, saved):
    instance, _ = worked_example()
    instance["thermal_generators"]["base"]["ramp_up_limit"] = 10
    assert enumerated(instance) is None
    status, printed, error = gridlot("commit", str(saved(instance)))
    assert (status, printed) == (2, "")
    assert "no feasible schedule" in error


@pytest.mark.parametrize(
    ("rule", "name", "key", "hour", "value"),
    [
        ("balance", "base", "mw", 0, 61),
        ("reserve", "base", "reserve_mw", 0, 4),
        ("negative reserve", "base", "reserve_mw", 1, -1),
        ("minimum output", "peaker", "mw", 1, 19),
        ("maximum output", "base", "reserve_mw", 1, 1),
        ("maximum output", "peaker", "mw", 0, 1),
        ("maximum output", "peaker", "reserve_mw", 0, 1),
        ("on or off", "peaker", "on", 1, 0.5),
        ("shape", "base", "mw", 0, float("nan")),
    ],
)
def test_the_checker_rejects_a_tampered_schedule(rule, name, key, hour, value):
    instance, answer = worked_example()
    answer["units"][name][key][hour] = value
    assert rule in {fault.rule for fault in check_schedule(instance, answer)}


@pytest.mark.parametrize(
    ("rule", "hours", "name", "keys"),
    [
        ("must run", [0, 2, 4], "peaker", {"must_run": 1}),
        ("minimum up time", [2, 4], "peaker", {"time_up_minimum": 2}),
        ("minimum down time", [3], "peaker", {"time_down_minimum": 2}),
        ("minimum down time", [1, 3], "peaker", {"time_down_minimum": 3}),
        ("start limit", [1], "peaker", {"ramp_startup_limit": 34}),
        ("stop limit", [1], "peaker", {"ramp_shutdown_limit": 34}),
        ("ramp up", [1], "peaker", {"ramp_up_limit": 14}),
        ("ramp up", [0, 1, 3], "base", {"ramp_up_limit": 24}),
        ("ramp down", [2], "peaker", {"ramp_down_limit": 9}),
        ("ramp down", [0, 4], "base", {"ramp_down_limit": 39, "power_output_t0": 100}),
        ("cost", [None], "peaker", {"startup": [{"lag": 1, "cost": 100}, {"lag": 3, "cost": 300}]}),
    ],
)
def test_the_checker_rejects_the_schedule_under_a_stricter_rule(rule, hours, name, keys):
    instance, answer = worked_example()
    instance["thermal_generators"][name] |= keys
    assert [(fault.rule, fault.hour) for fault in check_schedule(instance, answer)] == [(rule, hour) for hour in hours]


def test_the_checker_rejects_a_first_hours_stop_that_comes_too_soon_or_from_too_high():
    instance, answer = worked_example()
    was_on = {"unit_on_t0": 1, "power_output_t0": 41, "time_up_t0": 1, "time_down_t0": 0}
    instance["thermal_generators"]["peaker"] |= was_on | {"ramp_shutdown_limit": 40, "time_up_minimum": 2}
    assert {fault.rule for fault in check_schedule(instance, answer) if fault.hour == 0} == {
        "minimum up time",
        "stop limit",
    }


@pytest.mark.parametrize(("key", "mw"), [("power_output_minimum", 11), ("power_output_maximum", 9)])
def test_the_checker_rejects_renewables_out_of_their_range(key, mw):
    instance, answer = worked_example()
    instance["renewable_generators"]["wind"][key][2] = mw
    assert check_schedule(instance, answer) == [("renewables", None, 2)]


def test_the_enumeration_skips_no_better_pattern(seeds):
    """Here every pattern gets its LP, and the checker alone says which are allowed."""
    instances = (one for one in map(small_instance, itertools.count()) if len(one["thermal_generators"]) == 2)
    for instance in itertools.islice((one for one in instances if one["time_periods"] == 3), seeds(3, of=60)):
        patterns = itertools.product(itertools.product((0, 1), repeat=3), repeat=2)
        answers = filter(None, (dispatched(instance, pattern) for pattern in patterns))
        costs = [schedule_cost(instance, answer) for answer in answers if not check_schedule(instance, answer)]
        best = enumerated(instance)
        assert (best and best["cost"]) == pytest.approx(min(costs, default=None))
