"""Scenario files and overrides."""

import pytest

from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.settings.loading import bundled_names, parse_value
from gridlot.scenarios.settings.template import commented_scenario

TEXT = '# Zürich\nseed = 5\n\n[nodes.2]\nload = "data/load.csv"\n'


def test_defaults_are_the_papers_except_planning():
    paper, empty = load_scenario("paper"), load_scenario({})
    assert (paper.fleet.planning, empty.fleet.planning) == ("pooled", "per-vehicle")
    assert load_scenario(empty, {"fleet.planning": "pooled"}) == paper
    assert list(paper.nodes) == ["2", "3"]


@pytest.mark.parametrize("name", bundled_names())
def test_a_resolved_scenario_loads_as_itself(name):
    scenario = load_scenario(name)
    assert load_scenario(scenario.to_dict()) == scenario


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_lists_its_own_nodes_and_its_paths_are_relative_to_it(tmp_path, encoding, newline):
    (tmp_path / "s.toml").write_text(TEXT, encoding=encoding, newline=newline)
    scenario = load_scenario(tmp_path / "s.toml")
    assert (scenario.seed, list(scenario.nodes)) == (5, ["2"])
    assert scenario.nodes["2"].load.file == tmp_path / "data/load.csv"


def test_overrides_merge_and_their_paths_are_relative_to_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    changes = {"nodes.2.load.select": 48592, "nodes.2.load": "a.csv", "p_s": 0.5, "mu2": 2, "fleet": {"lots": 3}}
    scenario = load_scenario(
        "paper", {**changes, 'nodes."St. Mary".bus': 4, "nodes.3.fleet.models.Nissan Leaf.share": 9}
    )
    assert list(scenario.nodes) == ["2", "3", "St. Mary"]
    assert (scenario.nodes["2"].load.file, scenario.nodes["2"].load.select) == (tmp_path / "a.csv", "48592")
    assert (scenario.prices.spike_probability, scenario.prices.spike_location) == (0.5, 2)
    fleet = scenario.fleet.overridden(scenario.nodes["3"].fleet)
    assert (fleet.lots, fleet.planning, [model.share for model in fleet.models.values()]) == (
        3,
        "pooled",
        [0.6, 9, 0.1],
    )


def test_another_case_takes_the_place_of_the_papers_nodes():
    for scenario in (
        load_scenario({"network": {"case": "grid30"}}),
        load_scenario("paper", {"network.case": "grid30"}),
    ):
        assert (scenario.nodes, scenario.network.ev_buses) == ({}, "all")


@pytest.mark.parametrize(
    ("text", "value"),
    [("2.5", 2.5), ("true", True), ("[1, 2]", [1, 2]), ("pooled", "pooled"), ("../a b.csv", "../a b.csv")],
)
def test_values_typed_on_the_command_line(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"p_s": 1.5}, r"prices\.spike_probability: 1\.5 is not allowed.*less than or equal to 1"),
        ({"p_s": [0.1, 0.2]}, "has 2 numbers; give one, or 24"),
        ({"mu2": float("nan")}, "finite"),
        ({"mu2": True}, r"prices\.spike_location: True is not allowed"),
        ({"fleet.lots": True}, r"fleet\.lots: True is not allowed"),
        ({"fleet.lot": 3}, r"fleet\.lot: unknown key\. Did you mean 'lots'"),
        ({"robustness": 1}, r"belongs in \[operator\]"),
        ({"nodes.2.fleet.chargers": -1}, r"nodes\.2\.fleet\.chargers: -1 is not allowed"),
        ({"fleet.kinds.depot.lts": 1}, r"fleet\.kinds\.depot\.lts: unknown key\. Did you mean 'lots'"),
        ({"nodes.2.day_ahead_prices": "da.csv"}, "needs both"),
        ({"prices.floor": 3000}, "not below cap"),
        ({"operator.solver": "cplex"}, "'auto', 'gurobi', 'highs' or 'curve'"),
        ({"seed.x": 1}, "seed is a value, not a table"),
    ],
)
def test_a_bad_value_is_named_with_its_mend(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario("paper", overrides)


def test_a_bad_file_is_named_with_its_line(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'paper'"):
        load_scenario("papre")
    (tmp_path / "s.toml").write_text("seed = 1\n[prices]\nnoise_sd = 0,1\n")
    with pytest.raises(InputError, match=r"s\.toml is not valid TOML.*line 3"):
        load_scenario(tmp_path / "s.toml")
    (tmp_path / "s.toml").write_text(TEXT, encoding="cp1252")
    with pytest.raises(InputError, match="line 1: the text is not UTF-8"):
        load_scenario(tmp_path / "s.toml")


def test_the_commented_scenario_holds_the_defaults(tmp_path):
    (tmp_path / "s.toml").write_text(commented_scenario("s.toml"), encoding="utf-8")
    assert load_scenario(tmp_path / "s.toml") == load_scenario({})
