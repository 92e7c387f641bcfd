"""Steps a second of the environments beside EV2Gym's, with the same cars and 15-minute steps, on one core.

    benchmarks/run environments

Every car charges as fast as it can. Resets are left out on both sides, and EV2Gym gets the faster of two layouts: a
station for each car, or one with a port for each. gridlot's lot also keeps to its cap, which EV2Gym does not enforce.
"""

import tempfile
import time
import warnings
from importlib.resources import files
from pathlib import Path

import numpy as np
import yaml
from engine import ONE_LOT
from printing import row, table
from printing import times as ratio

from gridlot.scenarios import load_scenario
from gridlot.simulator.environments import ChargingEnv, PricingEnv

STEPS = 96


def ours(env, action):
    times = []
    for _ in range(10):
        env.reset(options={"day": 1})
        started = time.perf_counter()
        for _ in range(STEPS):
            env.step(action)
        times.append(time.perf_counter() - started)
    return STEPS / min(times)


def theirs(cars, stations):
    """Steps a second, and the energy delivered."""
    warnings.simplefilter("ignore")
    from ev2gym.models.ev import EV
    from ev2gym.models.ev2gym_env import EV2Gym

    config = yaml.safe_load((files("ev2gym") / "example_config_files/V2GProfitMax.yaml").read_text())
    config |= {"simulation_length": STEPS, "timescale": 15, "heterogeneous_ev_specs": False, "v2g_enabled": False}
    config |= {"number_of_charging_stations": stations, "number_of_ports_per_cs": len(cars) // stations}
    config["charging_station"]["max_charge_current"] *= len(cars) // stations
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(yaml.safe_dump(config))
        env, times = EV2Gym(str(Path(folder, "config.yaml")), seed=0, lightweight_plots=True), []
    for _ in range(3):
        env.reset(seed=0)
        env.EVs_profiles = [
            EV(
                *(0, car % stations, 0, max(round(4 * cars.arrival[car]), 1), round(4 * cars.departure[car]) - 1),
                battery_capacity=max(cars.need_kwh[car], 0.01),
                min_battery_capacity=0,
                min_emergency_battery_capacity=0,
                max_ac_charge_power=cars.rate_kw[car],
                transition_soc=1,
                timescale=15,
            )
            for car in cars.arrival.argsort().tolist()
        ]
        started = time.perf_counter()
        for _ in range(STEPS - 1):  # the last step also sums the episode up
            env.step(np.ones(len(cars)))
        times.append(time.perf_counter() - started)
    return (STEPS - 1) / min(times), sum(ev.current_capacity for ev in env.EVs)


if __name__ == "__main__":
    table("Cars", "Environment", "Steps a second", "EV2Gym's", "Times as fast", "Target", "kWh delivered", "By EV2Gym")
    for count, target in ((1000, "30"), (25, "")):
        keys = {"calendar.step_minutes": 15, "fleet": {"arrivals_per_day": count, "chargers": round(0.3 * count)}}
        charging, pricing = (kind(load_scenario(ONE_LOT, keys)) for kind in (ChargingEnv, PricingEnv))
        speeds = {"ChargingEnv": ours(charging, {"2": [1.0]}), "PricingEnv": ours(pricing, [0.0])}
        (lot,) = charging.model.lots
        other, kwh = max(theirs(lot.cars, stations) for stations in (count, 1))
        delivered = f"{(lot.need_kwh - lot.owed_kwh).sum():,.0f}", f"{kwh:,.0f}"
        for name, speed in speeds.items():
            row(f"{count:,}", f"`{name}`", f"{speed:,.0f}", f"{other:,.0f}", ratio(speed / other), target, *delivered)
