"""A price file's money: its currency, its hundredths, and its agreement with the rest of a scenario."""

import pytest
from reader_kit import SAMPLES

from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.cases import load_case
from gridlot.scenarios.readers import one_currency, read_market
from gridlot.simulator.assembly.files import Files
from gridlot.simulator.assembly.nodes import find_nodes


def two_hours(name, cell="4", title=""):
    return [title, f"time,{name}", f"2024-01-13 00:00,{cell}", f"2024-01-13 01:00,{cell}"]


@pytest.mark.parametrize(
    ("name", "price", "currency"),
    [
        ("price", 4, None),
        ("LBMP ($/MWHr)", 4, "$"),
        ("CT LMP", 4, None),
        ("Price CT ($/MWh)", 4, "$"),
        ("Price (A$/MWh)", 4, "AUD"),
        ("PLD (R$/MWh)", 4, "BRL"),
        ("France [€/MWh]", 4, "EUR"),
        ("SpotPriceDKK", 4, "DKK"),
        ("price_gbp_per_mwh", 4, "GBP"),
        ("PTF (TL/MWh)", 4, "TRY"),
        ("Price (cents/MWh)", 0.04, None),
        ("Pris (NOK/kWh)", 4000, "NOK"),
        ("Pris (kr/kWh)", 4000, "kr"),
        ("Price ($/kW.h)", 4000, "$"),
        ("CT price ($/kWh)", 4000, "$"),
        ("Price (DE/LU) per kWh", 4000, None),
        ("Price/kWh", 4000, None),
        ("Price p (kWh)", 40, "GBP"),
        ("Price per kWh", 4000, None),
        ("システムプライス(円/kWh)", 4000, "JPY"),
        ("电价(元/千瓦时)", 4000, "CNY"),
        ("Spotpris (öre/kWh)", 40, "SEK"),
        ("Spotpris (Öre/K Wh)", 40, "SEK"),
        ("Pris (øre/kWh)", 40, "kr"),
        ("Pris NOK øre/kWh", 40, "NOK"),
        ("Hinta (snt/kWh)", 40, "EUR"),
        ("Prix (c€/kWh)", 40, "EUR"),
        ("Price (EUR cent/kWh)", 40, "EUR"),
        ("Precio (céntimos/kWh)", 40, None),
        ("Unit rate (p/kWh)", 40, "GBP"),
        ("Price (¢/kWh)", 40, "$"),
        ("Cena (gr/kWh)", 40, "PLN"),
        ("Tariff (paise/kWh)", 40, "INR"),
        ("Preis (Rp./kWh)", 40, None),
        ("Цена (коп/кВт·ч)", 40, None),
    ],
)
def test_the_name_of_a_column_gives_the_scale_and_the_currency(prices, name, price, currency):
    series = prices(two_hours(name))
    assert (series.values.tolist(), series.currency) == ([price, price], currency)


@pytest.mark.parametrize(
    "lines",
    [two_hours("price", "£4"), two_hours("price", title="Prices in GBP"), two_hours("price,currency", "4,GBP")],
    ids=["cells", "title", "column"],
)
def test_the_currency_may_stand_elsewhere(prices, lines):
    assert prices(lines).currency == "GBP"


@pytest.mark.parametrize("name", ["Price (qirsh/kWh)", "Price mills/kWh", "Pris (öre)", "price_cents"])
def test_money_of_unknown_size_is_refused_until_settled(prices, name):
    with pytest.raises(InputError, match="--unit"):
        prices(two_hours(name))
    assert prices(two_hours(name), unit="cents-per-kWh").values.tolist() == [40, 40]


def test_a_column_in_two_currencies_is_refused(prices):
    with pytest.raises(InputError, match="prices in EUR, GBP"):
        prices([*two_hours("price", "£4"), "2024-01-13 02:00,€4"])


@pytest.mark.parametrize(
    ("files", "key", "found"),
    [
        ([None, None], None, None),
        (["$", "CAD"], None, "CAD"),
        (["kr", None], "NOK", "NOK"),
        (["EUR"], "€", "EUR"),
        ([None], "Taler", "Taler"),
    ],
)
def test_names_that_can_mean_one_currency_agree(files, key, found):
    assert one_currency([("a.csv", currency) for currency in files], key) == found


def currency_of(overrides):
    files = Files({})
    find_nodes(load_scenario(SAMPLES / "eur_label.toml", overrides), load_case("pjm5"), files)
    return files.currency


def test_a_scenario_has_the_currency_of_its_files_and_no_other(tmp_path):
    assert currency_of({}) == currency_of({"prices.currency": "eur"}) == "EUR"
    with pytest.raises(InputError, match=r"eur_prices.csv is in EUR, but prices.currency is in USD.*Correct the key"):
        currency_of({"prices.currency": "USD"})
    pounds = tmp_path / "pounds.csv"
    pounds.write_text((SAMPLES / "eur_prices.csv").read_text().replace("EUR", "GBP"))
    with pytest.raises(InputError, match=r"eur_prices.csv is in EUR, but pounds.csv is in GBP"):
        currency_of({"nodes.A.real_time_prices": pounds})


def test_a_day_s_market_names_its_currency(source):
    rows = [f"{hour},1000,50,60,40,70,900" for hour in range(1, 25)]
    header = "hour,da_mw,da_price (NOK/MWh),rt_price ({}/MWh),rt_low,rt_high,fixed_mw"
    assert read_market(source([header.format("kr"), *rows])).attrs["currency"] == "NOK"
    with pytest.raises(InputError, match=r"da_price .* is in NOK, but rt_price .* is in EUR"):
        read_market(source([header.format("€"), *rows]))


def test_an_empty_currency_is_refused():
    with pytest.raises(InputError, match=r"'' is not allowed\. It should have at least 1 character"):
        load_scenario("paper", {"prices.currency": ""})
