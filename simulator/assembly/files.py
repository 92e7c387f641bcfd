"""Read each input file once, and keep what was learnt about it."""

import hashlib
from collections.abc import Callable, Hashable
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.tariff import Tariff
from ...scenarios.basics.timeline import CalendarDay
from ...scenarios.cases import installed_rts, load_case, load_case_with_plants
from ...scenarios.readers import (
    HourlySeries,
    SeriesKind,
    SessionLog,
    find_files,
    one_currency,
    read_market,
    read_series,
    read_sessions,
    read_tariff,
)
from ...scenarios.settings.loading import RTS_CASE
from ...scenarios.settings.rates import TariffSettings
from ...scenarios.settings.schema import Scenario
from ...scenarios.settings.sources import Source

T = TypeVar("T")


class Files:
    """The files of one scenario. Scenarios that share a `cache` share the work."""

    def __init__(self, cache: dict[Any, Any], per_hour: int = 1) -> None:
        """`per_hour` is the number of the scenario's steps in an hour."""
        self._cache, self.per_hour = cache, per_hour
        self.hashes: dict[str, str] = {}
        """The SHA-256 of each file that was read, and of every piece of a download."""
        self.notes: list[str] = []
        self.currency: str | None = None
        """The currency of all prices and sums, such as "EUR", or a sign such as "$"; None if nothing names one."""

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """The result of `make`, which is called only if the cache has none under `key`."""
        if key not in self._cache:
            self._cache[key] = make()
        found: T = self._cache[key]
        return found

    def case(self, name: str, units: str | None = None, *, commitment: bool = False) -> Case:
        """A grid. For `commitment` it has its plants, from the table `units` if one is named."""
        # A scenario's paths are absolute, so the bare name never means a folder in the working directory.
        where = str(installed_rts()) if name == RTS_CASE else name
        if commitment:
            key = ("case with plants", name, self.per_hour, units)
            case = self.once(key, lambda: load_case_with_plants(where, self.per_hour, units))
        else:
            case = self.once(("case", name, self.per_hour), lambda: load_case(where, self.per_hour))
        if case.file is not None and Path(name) == case.file:
            self._record(list(case.parts or [case.file]), case.file.name, case.notes)
        elif case.parts:
            self._record(list(case.parts), case.name, case.notes)
        return case

    def series(self, source: Source, kind: SeriesKind) -> HourlySeries:
        """A series, for inspection. Only `days` records its hash and notes."""
        return self.once((kind, source), lambda: read_series(source, kind))

    def days(self, source: Source, kind: SeriesKind, *, hourly: bool = False) -> dict[date, CalendarDay]:
        """The complete days of a series, for use at the step or `hourly`. There is at least one."""
        series = self.series(source, kind)
        days = self.once((kind, "days", source), series.days)
        self._use(source, series.notes_at(1 if hourly else self.per_hour))
        if not days:
            raise InputError(f"{source.file} holds no complete day to use. Check the file, and any `from` and `to`.")
        return days

    def log(self, source: Source) -> SessionLog:
        """A charging log, for inspection. Only `sessions` records its hash and notes."""
        return self.once(("sessions", source), lambda: read_sessions(source))

    def sessions(self, source: Source) -> SessionLog:
        """A charging log."""
        log = self.log(source)
        self._use(source, log.notes)
        return log

    def market(self, source: Source) -> pd.DataFrame:
        """One day's market."""
        table = self.once(("market", source), lambda: read_market(source))
        self._use(source, ())
        return table

    def tariff(self, settings: TariffSettings, name: str) -> Tariff:
        """A tariff. One that is no file goes by `name`."""
        tariff = self.once(("tariff", settings, name), lambda: read_tariff(settings, name))
        if settings.file:
            self._record([settings.file], tariff.name, tariff.notes)
        return tariff

    def settle_currency(self, scenario: Scenario) -> None:
        """Find the one currency of a scenario's price files and its key."""
        named: list[tuple[str, str | None]] = []
        for node in scenario.nodes.values():
            for source in filter(None, (node.day_ahead_prices, node.real_time_prices)):
                named.append((source.name, self.series(source, "prices").currency))
            if node.market:
                named.append((node.market.name, self.market(node.market).attrs["currency"]))
            if node.tariff and node.tariff.file:
                named.append((node.tariff.file.name, self.tariff(node.tariff, "").currency))
        self.currency = one_currency(named, scenario.prices.currency)

    def note(self, text: str) -> None:
        """Tell the user something, once."""
        if text not in self.notes:
            self.notes.append(text)

    def _use(self, source: Source, notes: tuple[str, ...]) -> None:
        self._record(self.once(("files", source.paths), lambda: find_files(source)), source.name, notes)

    def _record(self, files: list[Path], name: str, notes: tuple[str, ...]) -> None:
        for file in files:
            self.hashes[str(file)] = self.once(("hash", file), partial(_sha256, file))
        for note in notes:
            self.note(f"{name}: {note}")


def _sha256(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()
