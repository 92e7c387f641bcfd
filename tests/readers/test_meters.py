"""Meter exports: channels in any layout, metadata above the data, Green Button, NEM12 and PVGIS."""

import json

import numpy as np
import pandas as pd
import pytest
from reader_kit import workbook, zipped

from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.readers import read_series
from gridlot.simulator import run

STARTS = pd.date_range("2023-05-13", periods=192, freq="15min")
QUARTER = pd.Timedelta("15min")
SUNNY = STARTS.hour.isin(range(10, 14))
IMPORT = np.where(SUNNY, 0, np.random.default_rng(0).integers(20, 40, 192) / 100)
EXPORT = np.where(SUNNY, np.random.default_rng(1).integers(20, 90, 192) / 100, 0)
ROWS = list(zip(STARTS, IMPORT.tolist(), EXPORT.tolist(), strict=True))


def comma(value):
    return f"{value:.3f}".replace(".", ",")


def assert_kwh(series, kwh):
    assert series.values.index[0] == STARTS[0]
    assert 250 * series.within.ravel() == pytest.approx(kwh)


def block(header, side, rows=ROWS):
    return [header, *(f"{row[0]},{row[side]}" for row in rows)]


def daily_blocks():
    for day in (ROWS[:96], ROWS[96:]):
        for side, name in ((1, "Delivered"), (2, "Received")):
            yield from ("", f"Data for period starting: {day[0][0]}  for 24 hours")
            yield f"Energy  {name} time period,Usage {name}(Real energy in kilowatt-hours),Reading quality"
            yield from (f'"{row[0]}\xa0to\xa0{row[0] + QUARTER}","{row[side]}",""' for row in day)


CLOCKS = ",".join(f"{start:%H:%M}" for start in STARTS[:96])
LAYOUTS = {
    "generation beside a net column": [
        *("Meter Number,0555", "Interval UOM,Minute(s)", "Reading Start,5/13/2023 00:00", "Total Usage,24", "UOM,kWh"),
        "Meter Number,Date,Start Time,Duration,Consumption,Generation,Net",
        *(f"0555,{t:%m/%d/%Y,%I:%M %p},15,{drawn},{fed or ''},{drawn - fed}" for t, drawn, fed in ROWS),
    ],
    "negative exports beside other quantities": [
        "time,Import kWh,Export kWh,Import kVArh,Export kVArh,Demand kW,Import cost",
        *(f"{t},{drawn},{-fed},1,2,{4 * drawn},3" for t, drawn, fed in ROWS),
    ],
    "a register for each rate": [
        "time,Import T1 (Wh),Import T2 (Wh),Export (kWh)",
        *(
            f"{t},{round(1000 * drawn) * (t.hour < 7)},{round(1000 * drawn) * (t.hour >= 7)},{fed}"
            for t, drawn, fed in ROWS
        ),
    ],
    "day and night registers in rows": [
        "Van datum;Van tijdstip;Tot datum;Tot tijdstip;Register;Volume;Eenheid",
        *(
            f"{t:%d-%m-%Y;%H:%M};{t + QUARTER:%d-%m-%Y;%H:%M};"
            f"{name} {'Dag' if t.hour > 6 else 'Nacht'};{comma(kwh)};kWh"
            for t, drawn, fed in ROWS
            for name, kwh in (("Afname", drawn), ("Injectie", fed))
        ),
    ],
    "units in the labels, latest first": [
        "MPRN,Read Value,Read Type,Read Date and End Time",
        *(
            f"1000,{4 * kwh:.2f},Active {name} Interval (kW),{t + QUARTER:%d-%m-%Y %H:%M}"
            for t, drawn, fed in ROWS[::-1]
            for name, kwh in (("Import", drawn), ("Export", fed))
        ),
    ],
    "exports only where there are any": [
        "time,kWh,type",
        *(f"{t},{drawn},Consumption" for t, drawn, _ in ROWS),
        *(f"{t},{fed},Surplus Generation" for t, _, fed in ROWS if fed),
    ],
    "blocks by day": ["Energy Usage Information", *daily_blocks()],
    "blocks under headers": [*block("time,Export (kWh)", 2), *block("time,Consumption (kWh)", 1)],
    "blocks under headings": ["Import", *block("time,kWh", 1), "", *block("Export", 2)],
    "blocks with totals": [
        *("Meter,1", "Channel,Import", *block("time,kWh", 1), "Total,40", ""),
        *("Meter,1", "Channel,Export", *block("time,kWh", 2), "Total,16"),
    ],
    "a row for each day and channel": [
        f"Date,Channel,Unit,{CLOCKS}",
        *(
            f"2023-05-{13 + day},{name},kWh,{','.join(map(str, kwh.reshape(2, 96)[day]))}"
            for day in (0, 1)
            for name, kwh in (("Import", IMPORT), ("Export", EXPORT))
        ),
    ],
    "two files": zipped(a="\n".join(block("time,Import kWh", 1)), b="\n".join(block("time,Export kWh", 2))),
    "two sheets": workbook(
        **{
            name: [["time", "kWh"], *([str(row[0]), row[side]] for row in ROWS)]
            for side, name in ((1, "Usage"), (2, "Export"))
        }
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_channels_are_netted_in_any_layout(load, layout):
    assert_kwh(load(LAYOUTS[layout]), IMPORT - EXPORT)


@pytest.mark.parametrize(
    "names",
    [
        "Netzbezug [kWh];Netzeinspeisung [kWh]",
        "Levering kWh;Teruglevering kWh",
        "Consumo_kWh;Energia_vertida_kWh",
        "Soutirage (kWh);Injection (kWh)",
        "Energia prelevata (kWh);Energia immessa (kWh)",
        "1-1:1.29.0 kWh;1-1:2.29.0 kWh",
        "A+ kWh;A- kWh",
        "KWH_DEL;KWH_REC",
        "kwh_in;kwh_out",
        "Consumption (kWh);Production (kWh)",
    ],
)
def test_channels_are_known_by_their_usual_names(load, names):
    assert_kwh(
        load([f"t;{names}", *(f"{t:%d.%m.%Y %H:%M};{comma(a)};{comma(b)}" for t, a, b in ROWS)]), IMPORT - EXPORT
    )


def test_one_channel_can_be_chosen_and_its_zeros_are_true(load, source):
    assert_kwh(load(LAYOUTS["blocks by day"], select="import"), IMPORT)
    assert_kwh(load(LAYOUTS["negative exports beside other quantities"], column="Import kWh"), IMPORT)
    assert_kwh(read_series(source(LAYOUTS["blocks by day"]), "solar"), EXPORT)


def test_channels_keep_the_hour_that_the_clocks_repeat(load):
    starts = pd.date_range("2023-11-05", periods=25, freq="h", tz="America/Chicago").tz_localize(None)
    rows = [
        f"{start},{name},{size * (1 + n)}"
        for name, size in (("import", 3), ("export", 1))
        for n, start in enumerate(starts)
    ]
    assert 1000 * load(["time,channel,kWh", *rows]).values.to_numpy() == pytest.approx(2 * np.arange(1, 26))


def test_a_download_that_is_called_export_is_no_export_channel(load):
    first, second = block("time,Usage kWh", 1, ROWS[:96]), block("time,Usage kWh", 1, ROWS[96:])
    assert_kwh(load(zipped(**{"export.csv": "\n".join(first), "usage.csv": "\n".join(second)})), IMPORT)
    assert_kwh(load(["Export", *first, *second]), IMPORT)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("Import kWh,Export kWh", lambda n, a, b: f"{900 + n / 4},{b}", "running total"),
        ("Import kW,Export kWh", lambda n, a, b: f"{a},{b}", "mix power and energy"),
        ("Import kWh,Export kWh", lambda n, a, b: f"{a},{b - (n == 3)}", "row 5.*is negative"),
        ("Consumption kWh,Export kWh,Production kWh", lambda n, a, b: f"{a},{b},{b}", "imported or all that was used"),
        ("Import A kWh,Import B kWh,Export kWh", lambda n, a, b: f"{a},{a},{b}", "several columns"),
        ("load_kw,pv_kw", lambda n, a, b: f"{1 + a},{b}", "several columns"),
    ],
)
def test_channels_that_cannot_be_netted_for_sure_are_refused(load, header, row, message):
    with pytest.raises(InputError, match=message):
        load([f"time,{header}", *(f"{t},{row(n, a, b)}" for n, (t, a, b) in enumerate(ROWS))])


def test_what_is_no_meter_is_not_netted(load):
    assert set(load(["time,Demand,Imports,Exports", *(f"{t},900,70,20" for t in STARTS)]).values) == {900}
    with pytest.raises(InputError, match="several series"):
        load(["time,kind,kW", *(f"{t},{name},5" for t in STARTS for name in ("Load forecast", "Load actual"))])
    with pytest.raises(InputError, match="intervals of 15 and of 30 minutes"):
        load([*block("time,Import kW", 1), *block("time,Export kW", 2, ROWS[::2])])


@pytest.mark.parametrize(
    "above",
    [
        [
            "Identifiant PRM;Type;Date de debut;Date de fin;Unite;Pas",
            "0123;Courbe;13/05/2023;15/05/2023;kWh;15",
            "Horodate;Valeur",
        ],
        ["Von;Zähler;Anschlussleistung (kW);Einheit", "13.05.2023;4711;30;kWh", "", "Zeitstempel;Wert;;"],
        ["Datum;Zähler", "13.05.2023;4711", "Zeitstempel;Verbrauch (kWh)"],
        ["Kunde;Müller", "Vertragsleistung;30 kW", "Einheit;kWh", "Zeitraum;13.05.2023;14.05.2023", "Zeit;Wert"],
        ["お客さま番号;契約種別;契約電力;単位;地点", "0123456;高圧電力;120;kWh;東京", "", "日時;使用量"],
        ["Paikka;Alku;Loppu;Yksikkö;Tyyppi", *["1;13.5.2023;14.5.2023;kWh;a"] * 3, "Aika;Määrä"],
    ],
)
def test_a_table_of_metadata_may_stand_above_the_data(load, above):
    series = load([*above, *(f"{t:%d.%m.%Y %H:%M};{comma(kwh)}" for t, kwh, _ in ROWS)])
    assert_kwh(series, IMPORT)
    assert not series.assumed_unit


def test_a_remark_under_the_first_record_does_not_make_metadata_of_it(load):
    lines = block("time,kWh", 1)
    with pytest.raises(InputError, match="row 3"):
        load([*lines[:2], "meter replaced,see the log", *lines[2:]])


def test_a_rating_above_the_table_is_only_a_guess_at_the_unit(load):
    assert load(["Contract,30 kW", *block("time,value", 1)]).assumed_unit == "kW"


def nem12(*channels):
    """Each channel is (NMI, suffix, unit, minutes, the values of its two days)."""
    lines = ["100,NEM12,202305160900,A,B"]
    for meter, suffix, unit, minutes, values in channels:
        lines.append(f"200,{meter},E1B1,1,{suffix},N1,M,{unit},{minutes},")
        for day, own in enumerate(np.reshape(values, (2, -1))):
            lines.append(f"300,202305{13 + day},{','.join(map(str, own))},A,,,20230516090000,")
    return [*lines, "900"]


METER = nem12(
    ("N1", "E1", "kWh", 15, IMPORT), ("N1", "B1", "Wh", 15, (1000 * EXPORT).round()), ("N1", "Q1", "kVArh", 15, IMPORT)
)


def test_nem12_adds_its_circuits_and_nets_its_exports_at_any_interval(load):
    assert_kwh(series := load(METER), IMPORT - EXPORT)
    assert any("Left out Q1" in note for note in series.notes)
    more = nem12(("N1", "E2", "kWh", 30, np.ones(96)), ("N2", "E1", "kWh", 15, EXPORT))
    assert_kwh(load([*METER, *more], select="N1"), IMPORT - EXPORT + 0.5)
    with pytest.raises(InputError, match=r"several series.*N1, N2"):
        load([*METER, *more])


def test_nem12_as_a_spreadsheet_saves_it(load):
    padded = [line + "," * (102 - line.count(",")) for line in METER]
    saved = [line.replace("20230516090000", "2.02305E+13").replace(",", ";").replace(".", ",") for line in padded]
    assert_kwh(load(saved), IMPORT - EXPORT)
    cells = [[float(cell) if cell.replace(".", "").isdecimal() else cell for cell in line.split(",")] for line in METER]
    assert_kwh(load(workbook(data=cells)), IMPORT - EXPORT)


def test_nem12_keeps_the_markets_time_and_its_null_readings_are_missing(load):
    assert str(load(METER, timezone="Australia/Adelaide").values.index[0]) == "2023-05-12 23:00:00"
    lines = nem12(("N1", "E1", "kWh", 30, np.ones(96)))
    lines[2:3] = lines[2].replace(",A,", ",V,"), "400,1,10,A,,", "400,11,30,N,,", "400,31,48,S14,32,"
    assert list(map(str, load(lines).left_out)) == ["2023-05-13"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20230514,1.0,", "20230514,", "row 4: it has 47 values"),
        ("20230514,1.0,", "20230514,1.0,1.0,", "row 4: it has 49 values"),
        ("20230514,1.0,", "20230514,x,", "row 4: 'x' is not a plain number"),
        ("20230514", "20230532", "row 4: '20230532' is no date"),
        ("kWh", "kVAh", "row 2: channel E1 has the unit"),
        ("NEM12", "NEM13", "NEM13"),
        ("\n900", "\n400,9,3,A,,\n900", "400 records"),
    ],
)
def test_a_broken_nem12_file_is_refused_by_row(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load("\n".join(nem12(("N1", "E1", "kWh", 30, np.ones(96)))).replace(old, new))


def green_button(*channels, start=STARTS[0], local=""):
    """Each channel is (uom, flowDirection, seconds, values in thousandths). The types stand last, and are linked."""

    def entry(tag, content, **links):
        links = "".join(f'<link rel="{rel}" href="/espi/{href}"/>' for rel, href in links.items())
        return f"<entry>{links}<content><e:{tag}>{content}</e:{tag}></content></entry>"

    entries, types = [entry("LocalTimeParameters", local)] * bool(local), []
    for number, (unit, flow, seconds, values) in enumerate(channels):
        readings = "".join(
            f"<e:IntervalReading><e:timePeriod><e:duration>{seconds}</e:duration><e:start>"
            f"{start.timestamp() + place * seconds:.0f}</e:start></e:timePeriod>"
            f"<e:value>{value:.0f}</e:value></e:IntervalReading>"
            for place, value in enumerate(values)
        )
        own, kind = f"UsagePoint/7/MeterReading/{number}", f"ReadingType/{number}"
        entries += [
            entry("MeterReading", "", self=own, related=kind),
            entry("IntervalBlock", readings, self=f"{own}/IntervalBlock/1"),
        ]
        fields = f"<e:flowDirection>{flow}</e:flowDirection><e:uom>{unit}</e:uom>"
        fields += "<e:powerOfTenMultiplier>-3</e:powerOfTenMultiplier>"
        types.insert(0, entry("ReadingType", fields, self=kind))
    return (
        f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{"".join(entries + types)}</feed>'
    )


def test_green_button_counts_each_flow_once(load):
    drawn, fed, net = (72, 1, 900, 1e6 * IMPORT), (72, 19, 900, 1e6 * EXPORT), (72, 4, 900, 1e6 * (IMPORT - EXPORT))
    others = (169, 1, 900, 1e6 * IMPORT), (72, 1, 86_400, [5e6, 5e6]), (38, 1, 900, 4e6 * IMPORT)
    for channels in ((fed, drawn), (drawn, net), (*others, net, drawn, fed)):
        assert_kwh(load(green_button(*channels)), IMPORT - EXPORT)
    assert_kwh(load(green_button(others[2]).encode("utf-16")), IMPORT)


@pytest.mark.parametrize(
    ("zone", "offset", "rules"),
    [("America/Los_Angeles", -8, ("360E2000", "B40E2000")), ("Europe/Paris", 1, ("3E0E2000", "AE0E3000"))],
)
def test_green_button_follows_its_own_summer_time(load, zone, offset, rules):
    local = f"<e:dstEndRule>{rules[1]}</e:dstEndRule><e:dstOffset>3600</e:dstOffset>"
    local += f"<e:dstStartRule>{rules[0]}</e:dstStartRule><e:tzOffset>{3600 * offset}</e:tzOffset>"
    hours = pd.date_range("2023-03-01", "2023-11-10", freq="h", tz=zone)
    series = load(green_button((72, 1, 3600, np.full(len(hours), 1e6)), start=hours[0], local=local))
    assert series.values.index.tolist() == hours.tz_localize(None).tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: '<!DOCTYPE feed [<!ENTITY a "1000">]>' + text.replace(">5<", ">&a;<"), "DOCTYPE or entities"),
        (lambda text: text[:-9], "XML is broken"),
        (lambda text: text.replace(">5<", ">five<"), "row 1: value is 'five'"),
        (lambda text: text.replace(">72<", ">169<"), "no interval readings of electricity"),
        (lambda text: text.replace("ReadingType", "Other"), "no ReadingType"),
        (lambda text: text.replace("Direction>1<", "Direction>19<"), "holds only 'export'"),
    ],
)
def test_a_faulty_green_button_file_is_refused(load, change, message):
    with pytest.raises(InputError, match=message):
        load(change(green_button((72, 1, 3600, [5] * 24))))


def test_pvgis_json_is_in_utc_and_is_scaled_by_its_own_size(source, tmp_path):
    starts = pd.date_range("2020-06-01", periods=72, freq="h")
    hourly = [{"time": f"{t:%Y%m%d:%H}55", "P": 6000.0 * (t.hour == 11), "G(i)": 1.0, "H_sun": 2.0} for t in starts]
    download = {"inputs": {"pv_module": {"peak_power": 10.0}}, "outputs": {"hourly": hourly}}
    solar = {"file": source(json.dumps(download)).file, "timezone": "Europe/Rome"}
    node = {"tariff": {"energy": 0.1}, "solar": solar, "solar_mw": 0.05}
    hours = run(load_scenario({"nodes": {"site": node}}, {"fleet.lots": 0, "calendar.start": "2025-06-02"})).hours
    assert hours.query("solar_mw > 0")[["hour", "solar_mw"]].to_numpy().tolist() == [[14, pytest.approx(0.03)]]
    with pytest.raises(InputError, match="no column P"):
        read_series(source(json.dumps(download).replace('"P"', '"T2m"')), "solar")
