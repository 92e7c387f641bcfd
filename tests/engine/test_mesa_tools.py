"""Mesa's own tools on the model. `scripts/test-mesa` runs these on another release of Mesa."""

import inspect

import mesa
import numpy as np
import pandas as pd
import pytest

from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import MarketModel, run

pytestmark = pytest.mark.usefixtures("shared_clearings")

SMALL = load_scenario(
    "paper", {"fleet.arrivals_per_day": 30, "fleet.chargers": 9, "fleet.lots": 3000, "operator.solver": "curve"}
)


def test_batch_run_gives_the_days_that_gridlot_does():
    parameters = {"scenario": [SMALL], "mu2": [0.25, 2.5], "policy": "forecast", "vehicles": False}
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        rows = mesa.batch_run(MarketModel, parameters, rng=[3, 4], display_progress=False)
    else:
        rows = mesa.batch_run(MarketModel, parameters | {"rng": [3, 4]}, display_progress=False)
    table = pd.DataFrame(rows).set_index(["seed", "mu2"])
    assert len(table) == table["effective_cost"].nunique() == 4 and (table["hour"] == 24).all()
    days = run(load_scenario(SMALL, {"seed": 4, "mu2": 2.5}), policy="forecast").days
    assert days["short_kwh"].sum() > 0
    for name in ("effective_cost", "short_kwh"):
        assert table[name][4, 2.5] == pytest.approx(days[name].sum())
    with pytest.raises(InputError, match="put that in a list"):
        mesa.batch_run(MarketModel, {"scenario": SMALL}, display_progress=False)


def test_the_collector_is_made_on_demand_and_has_every_step_whenever_that_is():
    early, late = MarketModel(SMALL, rng=3), MarketModel(SMALL, rng=3)
    watched = early.datacollector
    for model in (early, late):
        model.run_model()
    assert "datacollector" not in vars(late)
    table = watched.get_model_vars_dataframe()
    pd.testing.assert_frame_equal(table, late.datacollector.get_model_vars_dataframe())
    hours = run(load_scenario(SMALL, {"seed": 3})).hours.groupby("hour")
    assert table["ev_mw"].to_numpy() == pytest.approx(hours["ev_mw"].sum().to_numpy())
    assert table["price"].to_numpy() == pytest.approx(hours["price"].mean().to_numpy())
    late.datacollector = mesa.DataCollector({"hour": "hour"})
    assert list(late.datacollector.model_vars) == ["hour"]


def test_replications_never_share_a_seed_unasked():
    scenario = load_scenario("depot")
    generator = np.random.default_rng(1)
    seeds = [MarketModel(scenario, rng=rng).settings.seed for rng in (None, None, generator, generator)]
    assert len(set(seeds)) == 4 and MarketModel(scenario).settings.seed == scenario.seed
    assert MarketModel(scenario, rng=np.random.default_rng(1)).settings.seed == seeds[2]


def test_make_plot_component_draws_the_models_steps():
    import solara
    from mesa.visualization import make_plot_component

    model, drawn = MarketModel(SMALL, rng=3), []
    made = make_plot_component(["ev_mw", "rt_price"], post_process=lambda axes: drawn.append(axes.lines))
    component = made[0] if isinstance(made, tuple) else made
    solara.render(component(model), handle_error=False)[1].close()
    for _ in range(10):
        model.step()
    solara.render(component(model), handle_error=False)[1].close()
    loads = [sum(node.statements[step].ev_mw for node in model.aggregators) for step in range(10)]
    assert [len(lines[0].get_ydata()) for lines in drawn] == [0, 10]
    assert drawn[-1][0].get_ydata() == pytest.approx(loads)


def test_mesas_reset_button_makes_the_same_scenario_again():
    import ipyvuetify
    import solara
    from mesa.visualization.solara_viz import ModelController, ModelCreator

    parameters = {"scenario": "depot", "rng": 7}
    model = solara.reactive(first := MarketModel(**parameters))
    parts = ModelCreator(model, parameters), ModelController(model, model_parameters=parameters)
    page = solara.render(solara.Column(children=list(parts)), handle_error=False)[1]
    page.find(ipyvuetify.Btn, children=["Reset"]).widget.click()
    page.close()
    assert model.value is not first and model.value.settings == first.settings


def test_mesas_usual_call_to_collect_adds_no_second_row():
    collected, plain = MarketModel(SMALL, rng=3), MarketModel(SMALL, rng=3)
    collected.datacollector.collect(collected)
    for _ in range(10):
        plain.step()
        collected.step()
        collected.datacollector.collect(collected)
    assert collected.datacollector.model_vars == plain.datacollector.model_vars
    assert collected.datacollector.model_vars["hour"] == list(range(1, 11))
