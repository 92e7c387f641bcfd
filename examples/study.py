# %% [markdown]
# # Is dynamic pricing worth it, and for whom?
#
# A short study, cell by cell. Open it as a notebook in VS Code or Jupytext, or run it from this folder with
# `python study.py`.

# %%
from pricing_policy import Threshold

from gridlot.results import figures
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, run, sweep

DAYS = 60

# %% [markdown]
# ## One day
#
# Start from the paper's case, but plan car by car, so that all that is bought reaches a battery.

# %%
scenario = load_scenario("paper", {"fleet.planning": "per-vehicle"})
day = run(scenario, solver="curve")
print(day.days[["node", "effective_cost", "ev_mwh", "cars_short"]])
animation = figures.day_animation(day)  # in a notebook: animation.show()

# %% [markdown]
# ## Many days
#
# One day says little, because a single spike can decide it. Every policy meets the same days, so the savings are
# paired. `hindsight` is the most that any policy could save, and `on-arrival` what no steering at all does.

# %%
policies = ["flat", "on-arrival", "dynamic", "forecast", Threshold, "hindsight"]
savings = batch(scenario, days=DAYS, policies=policies).savings("flat")
print(savings.query("node == 'all'")[["policy", "expected_percent", "expected_percent_low", "expected_percent_high"]])

# %% [markdown]
# ## Bigger spikes
#
# Steering earns more as spikes grow. The plain mean, `percent`, estimates the same saving with the days' luck left in.

# %%
spikes = sweep(scenario, {"mu2": [0.25, 2.5]}, days=DAYS, policies=["flat", "dynamic"]).savings("flat")
print(spikes.query("node == 'all'")[["prices.spike_location", "expected_percent", "percent"]])

# %% [markdown]
# ## Drivers who surprise us
#
# Now the lots see only the cars that are plugged in, and drivers miss their declared departure by an hour or so.
# A safety margin costs money and leaves fewer cars short.

# %%
surprised = load_scenario(scenario, {"fleet.foresight": "parked", "fleet.departure_error_hours": 1})
margins = sweep(surprised, {"fleet.safety_margin_hours": [0, 1, 3]}, days=DAYS, policies=["forecast"])
frontier = margins.days.groupby("fleet.safety_margin_hours")[["effective_cost", "cars_short"]].sum() / DAYS
print(frontier)
