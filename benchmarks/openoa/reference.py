"""Runs OpenOA. This file executes in that package's own environment, so it imports none of ours.

In each farm's folder it reads `records.csv`. It writes `adjusted.csv`, each record's wind at the farm's mean air
density, and `curves.csv`, two binned curves of each turbine: from the records that Windwarden calls normal, and from
those that pass OpenOA's filters.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from openoa.utils import filters, met_data_processing, power_curve

BIN = 0.5
CENTRES = np.arange(0, 25 + BIN, BIN)
PRESSURE_PA = 101_325  # neither farm records it, and a constant one cancels out


def adjusted_wind(wind: pd.Series, air: pd.Series) -> pd.Series:
    """With OpenOA's default humidity of 50 %. A record with no believable temperature keeps its wind."""
    kelvin = air.mask(filters.range_flag(air, lower=-70, upper=70)) + 273.15
    density = met_data_processing.compute_air_density(kelvin, pd.Series(PRESSURE_PA, kelvin.index))
    return met_data_processing.air_density_adjusted_wind_speed(wind, density).fillna(wind)


def filtered(records: pd.DataFrame) -> pd.DataFrame:
    """The filters of OpenOA's `TurbineLongTermGrossEnergy`, each setting in the middle of its default range."""
    records = records.dropna(subset=["wind", "power"])
    wind, power, rated = records.wind, records.power, records.rated.iloc[0]
    flagged = filters.range_flag(wind, lower=0, upper=40) | filters.unresponsive_flag(wind, threshold=3)
    flagged |= filters.window_range_flag(wind, 5.0, 40, power, value_min=0.02 * rated, value_max=1.2 * rated)
    limits = {"bin_min": round(0.01 * rated), "bin_max": round(0.85 * rated)}
    flagged |= filters.bin_filter(power, wind, 0.06 * rated, threshold=2.0, center_type="median", **limits)
    return records[~flagged]


def binned(records: pd.DataFrame) -> pd.DataFrame:
    """The bins are centred on multiples of 0.5 m/s, as the standard asks."""
    edges = np.append(CENTRES, CENTRES[-1] + BIN) - BIN / 2
    curve = power_curve.IEC(records.adjusted, records.power, BIN, windspeed_start=edges[0], windspeed_end=edges[-1])
    return pd.DataFrame({"wind": CENTRES, "power": curve(CENTRES), "records": np.histogram(records.adjusted, edges)[0]})


def main(out: Path) -> None:
    for path in out.glob("*/records.csv"):
        records = pd.read_csv(path, dtype={"turbine": str})
        records["adjusted"] = adjusted_wind(records.wind, records.air)
        records.adjusted.to_csv(path.with_name("adjusted.csv"))
        curves = []
        for turbine, own in records.groupby("turbine"):
            curves.append(binned(own[own.normal]).assign(turbine=turbine, filters="ours"))
            curves.append(binned(filtered(own)).assign(turbine=turbine, filters="OpenOA's"))
        pd.concat(curves).to_csv(path.with_name("curves.csv"), index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
