"""Write the made-up data files of the bundled scenario `workplace`: python scripts/workplace_data.py"""

from pathlib import Path

import numpy as np
import pandas as pd

BUNDLED = Path(__file__).parents[1] / "scenarios" / "bundled"
SEED = 1
DAYS = pd.date_range("2025-04-01", "2025-05-31")
HOURS = pd.date_range(DAYS[0], periods=24 * len(DAYS), freq="h")
CHARGER_KW = 7.0


def cars_of_day(rng: np.random.Generator, day: pd.Timestamp) -> pd.DataFrame:
    """Staff who stay for the working day, and visitors. Most drivers state a later departure and more energy."""
    weekday = day.day_of_week < 5
    count = rng.integers(25, 36) if weekday else rng.integers(1, 5)
    staff = rng.random(count) < (0.7 if weekday else 0.0)
    arrival = np.where(staff, rng.normal(8.5, 0.9, count).clip(6, 11), rng.uniform(9, 16, count))
    stay = np.where(staff, rng.normal(7.5, 1.5, count).clip(3, 10), rng.uniform(1, 4, count))
    kwh = np.minimum(rng.lognormal(np.log(11), 0.6, count).clip(1, 50), 0.9 * CHARGER_KW * stay)
    stays_longer = rng.random(count) < 0.2
    error = np.where(stays_longer, -rng.exponential(1.5, count), rng.gamma(2.5, 1.3, count))
    stated_departure = np.ceil(4 * (arrival + np.maximum(stay + error, 0.5)).clip(max=23.5)) / 4
    stated_kwh = (2 * np.round(kwh * rng.lognormal(np.log(2), 0.5, count) / 2)).clip(2, 70)
    silent = rng.random(count) < 0.05

    def times(hours: np.ndarray) -> pd.DatetimeIndex:
        return (day + pd.to_timedelta(hours, unit="h")).round("min")

    columns = {
        "arrival": times(arrival),
        "departure": times(arrival + stay),
        "energy_kwh": kwh.round(1),
        "stated_departure": times(np.where(silent, np.nan, stated_departure)),
        "stated_energy_kwh": np.where(silent, np.nan, stated_kwh),
    }
    return pd.DataFrame(columns).sort_values("arrival", kind="stable")


def building_kw(rng: np.random.Generator) -> np.ndarray:
    """An office: 35 kW at all times, 55 kW more in working hours, and cooling in the afternoon of warm days."""
    hour = HOURS.hour.to_numpy() + 0.5
    occupied = np.interp(hour, [6, 9, 16.5, 20], [0, 1, 1, 0]) * np.where(HOURS.day_of_week < 5, 1, 0.1)
    warmth = (np.linspace(0.3, 0.7, len(DAYS)) + rng.normal(0, 0.2, len(DAYS))).clip(0, 1).repeat(24)
    cooling = 30 * warmth * np.exp(-(((hour - 15) / 3.5) ** 2))
    return (35 + occupied * (55 + cooling)) * rng.normal(1, 0.03, len(HOURS))


def solar_kw(rng: np.random.Generator) -> np.ndarray:
    """Panels that give up to 20 kW, on days that lengthen from 12.5 to 14.5 hours, a third of them cloudy."""
    day_length = np.linspace(12.5, 14.5, len(DAYS)).repeat(24)
    clear_sky = np.cos(np.pi * (HOURS.hour.to_numpy() + 0.5 - 13) / day_length).clip(0) ** 1.5
    cloud = np.where(rng.random(len(DAYS)) < 1 / 3, rng.uniform(0.3, 0.8, len(DAYS)), 0.05).repeat(24)
    return 20 * clear_sky * (1 - cloud * rng.uniform(0.7, 1.2, len(HOURS)))


def main() -> None:
    """Write the three files."""
    drivers, building, sky = np.random.default_rng(SEED).spawn(3)
    tables = {
        "cars": pd.concat([cars_of_day(drivers, day) for day in DAYS]),
        "building": pd.DataFrame({"start": HOURS, "load_kw": building_kw(building).round(1)}),
        "solar": pd.DataFrame({"start": HOURS, "solar_kw": solar_kw(sky).round(1)}),
    }
    for name, table in tables.items():
        path = BUNDLED / f"workplace_{name}.csv"
        table.to_csv(path, index=False, date_format="%Y-%m-%d %H:%M", float_format="%g", lineterminator="\n")


if __name__ == "__main__":
    main()
