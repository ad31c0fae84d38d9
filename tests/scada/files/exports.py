"""A small clean export, and ways to save it."""

import io
import zipfile

import numpy as np
import pandas as pd

from scada.farm import parse_farm

BERLIN = 'timezone = "Europe/Berlin"'
SIGNALS = '[signals]\n"Oil temp" = {component = "gearbox", unit = "°C"}\nPower = {role = "power", unit = "kW"}\n'
TIMES = pd.date_range("2021-02-03 23:30", periods=6, freq="10min")
CLEAN = pd.DataFrame(
    {
        "turbine": ["T01"] * 6 + ["T02"] * 6,
        "time": TIMES.append(TIMES),
        "Oil temp": [51.5, np.nan, 52.25, 53, 54, 55, 41, 42, 43, 44, 45, -4.5],
        "Power": [1234.5, 1000, 1.234, 0, -5, 2000, 1, 2, 3, 4, 5, 6],
    }
)
TEXT = CLEAN.to_csv(index=False)
WIDE = CLEAN.pivot(index="time", columns="turbine").swaplevel(axis=1).sort_index(axis=1)


def farm(settings=""):
    return parse_farm(f'name = "f"\n{settings}\n{SIGNALS}')


def rows(frame):
    return [
        (n, f"{t:%Y-%m-%dT%H:%M:%S}Z", *(None if v != v else v for v in row))
        for n, t, *row in frame.itertuples(index=False)
    ]


def saved(write, **options):
    write(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def timed(form):
    return CLEAN.assign(time=CLEAN.time.map(form)).to_csv(index=False)


def one(turbine):
    return CLEAN[CLEAN.turbine == turbine].drop(columns="turbine")
