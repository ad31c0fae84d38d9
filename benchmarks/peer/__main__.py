"""EnergyFaultDetector on the same hours and the same fault drill: `python -m benchmarks.peer MODEL OUT`.

It gets the hours that Windwarden's MODEL would score, which spares it idling and starts. Its shape is
tuned on 2016's last fifth. Its alarm is its own criticality counter, with the anomaly threshold and the
counter's limit chosen there too. It does not name a component, so any alarm on the turbine is a hit.
"""

import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import edp
from benchmarks.environments import run_apart
from models.bundle import Model, load_model
from monitor.engine.monitor import Monitor
from scada.arrays import Flags, Floats, Ints
from scada.events import DRIVETRAIN, GRACE, Event
from scada.files.events_and_masks import read_notes
from scada.files.records import read_records
from scada.hours import Hours, resample
from scada.times import DAY
from training.evaluation.alarms import scored_years
from training.evaluation.fault_drill import planned, ramps
from training.evaluation.figures import median, share
from training.evaluation.healthy import ADDED_K
from training.evaluation.trial import RAMP_DAYS, Baseline, Rerun, Trial
from training.history import FOLDS, select

PACKAGES = ("energy-fault-detector==0.8.1", "pyarrow<18")  # its TensorFlow needs numpy 1
QUANTILES, LIMITS_H = (0.8, 0.9, 0.95, 0.975, 0.99, 0.999), (12, 24, 48, 96, 192)


def table(model: Model, hours: Hours, run: str, turbine: str) -> pd.DataFrame:
    frame = pd.DataFrame(hours.values, columns=model.farm.names).loc[:, ~model.farm.angles]
    return frame.assign(run=run, turbine=turbine, hour=hours.time, held_out=False)


def runs(model: Model, baselines: list[Baseline]) -> Iterator[tuple[str, Rerun]]:
    farm = model.farm
    for baseline in baselines:
        yield f"untouched {baseline.turbine}", Rerun(baseline, edp.SPLIT, 366)
        for name in farm.components.keys() & set(DRIVETRAIN):
            yield (
                f"added {baseline.turbine} {name}",
                Rerun(baseline, edp.SPLIT, 366, farm.components[name], lambda v, _: v + ADDED_K),
            )
    for turn, (ramp, rerun) in enumerate(planned(farm, model.calibration.residuals.degree, baselines)):
        others = [name for name in farm.components if name != ramp.component]
        other = farm.components[others[(turn + turn // len(others)) % len(others)]]
        yield f"plain {turn}", rerun
        yield f"masked {turn}", replace(rerun, masked=[farm.names[signal] for signal in other])
        yield f"only-masked {turn}", replace(rerun, change=None, masked=[farm.names[signal] for signal in other])


def alarmed(scores: Floats, threshold: float, limit: int, count: int = 0) -> tuple[Flags, list[int]]:
    """The counter rises with an anomaly and falls without. An alarm stands from its limit until it is back at 0."""
    flags, counts, on = [], [], count >= limit
    for score in scores:
        count = min(2 * limit, max(0, count + (1 if score > threshold else -1)))
        on = count >= limit or (on and count > 0)
        flags.append(on)
        counts.append(count)
    return np.array(flags, dtype=bool), counts


def false_among(on: Flags, time: Ints, events: Sequence[Event]) -> int:
    """As `evaluate` counts, but an entry on any component excuses an alarm, since the peer names none."""
    changes = np.diff(on.astype(int), prepend=0, append=0)
    alarms = zip(time[changes[:-1] > 0], time[changes[1:] < 0], strict=True)
    return sum(not any(start < event.time <= end + GRACE for event in events) for start, end in alarms)


def quiet_setting(held: pd.DataFrame) -> tuple[float, int]:
    """The most sensitive one that raises no alarm in the held-out healthy hours."""
    for limit, quantile in product(LIMITS_H, QUANTILES):
        threshold = float(held.score.quantile(quantile))
        if not any(alarmed(own.score.to_numpy(), threshold, limit)[0].any() for _, own in held.groupby("turbine")):
            return threshold, limit
    raise SystemExit("No setting is quiet on the held-out hours.")


@dataclass(frozen=True)
class Scores:
    """The peer's residuals and anomaly scores, for each run of the plan."""

    runs: dict[str, pd.DataFrame]
    plan: dict[str, Rerun]
    baselines: list[Baseline]

    def accuracy(self, model: Model) -> dict[str, float]:
        errors, reached = [], []
        for baseline, name in product(self.baselines, model.farm.components.keys() & set(DRIVETRAIN)):
            signals = [model.farm.names[signal] for signal in model.farm.components[name]]
            own, healthy = self._untouched(baseline)
            residual, added = (
                run[signals].to_numpy()[healthy] for run in (own, self.runs[f"added {baseline.turbine} {name}"])
            )
            errors += np.abs(residual).ravel().tolist()
            reached += (added - residual).ravel().tolist()
        return {"error": np.nanmean(errors), "sensitivity": np.nanmean(reached) / ADDED_K}

    def alarms(self, threshold: float, limit: int) -> dict[str, Any]:
        false, untouched = 0, {}
        for baseline in self.baselines:
            own, _ = self._untouched(baseline)
            on, counts = alarmed(own.score.to_numpy(), threshold, limit)
            untouched[baseline.turbine] = pd.DataFrame({"on": on, "before": [0, *counts[:-1]]}, own.hour)
            false += false_among(on, own.hour.to_numpy(), baseline.notes.events)
        result: dict[str, Any] = {
            "threshold": threshold,
            "limit_h": limit,
            "false_alarms": false / scored_years(self.baselines),
        }
        for drill in ("plain", "masked", "only-masked"):
            leads, anyway = [], 0
            for name in (name for name in self.plan if name.startswith(drill)):
                own, rerun = self.runs[name], self.plan[name]
                before = untouched[rerun.baseline.turbine].loc[own.hour]
                on, _ = alarmed(own.score.to_numpy(), threshold, limit, int(before.before.iloc[0]))
                anyway += bool(before.on.any())
                hit = on.any() and not before.on.any()
                leads.append(RAMP_DAYS - (own.hour.to_numpy()[on][0] - rerun.start) / DAY if hit else np.nan)
            hits = [lead for lead in leads if lead >= 0]
            result[drill] = {
                "hit": share(len(hits), len(leads) - anyway),
                "median_lead_days": median(hits),
                "hits": len(hits),
                "warned_anyway": anyway,
            }
        return result

    def _untouched(self, baseline: Baseline) -> tuple[pd.DataFrame, Flags]:
        own = self.runs[f"untouched {baseline.turbine}"]
        return own, baseline.healthy[np.searchsorted(baseline.health.time, own.hour)]


def judge(model: Model, plan: dict[str, Rerun], baselines: list[Baseline], out: Path) -> dict[str, Any]:
    scores = Scores(dict(iter(pd.read_parquet(out / "scores.parquet").groupby("run"))), plan, baselines)
    held = pd.read_parquet(out / "held_out_scores.parquet")
    grid = [scores.alarms(float(held.score.quantile(q)), limit) for limit, q in product(LIMITS_H, QUANTILES)]
    return scores.accuracy(model) | {
        "set_on_2016": scores.alarms(*quiet_setting(held)),
        # In its favour: chosen on the very year that it is scored on.
        "best_in_hindsight": max(
            (s for s in grid if s["false_alarms"] <= 1), key=lambda s: s["plain"]["hits"], default=None
        ),
        **json.loads((out / "tuning.json").read_text()),
    }


def main(model_folder: Path, out: Path) -> None:
    model = load_model(model_folder)
    farm, records = model.farm, dict(read_records(edp.RECORDS, model.farm))
    out.mkdir(parents=True, exist_ok=True)
    past = {turbine: resample(own.between(None, edp.SPLIT), farm) for turbine, own in records.items()}
    history, _ = select(past, farm, read_notes([edp.LOGBOOK_2016], [], farm))
    training = table(model, history.hours, "train", "").assign(
        turbine=history.turbine, held_out=history.folds() == FOLDS - 1
    )
    training[history.steady].to_parquet(out / "train.parquet")
    sizes = [
        {farm.names[s]: k for s, k in zip(r.signals, r.size, strict=True)}
        for r in ramps(farm, model.calibration.residuals.degree, 0)
    ]
    (out / "ramps.json").write_text(json.dumps(sizes))

    later = ((turbine, own.between(edp.SPLIT, None)) for turbine, own in records.items())
    baselines = Trial(Monitor(model)).baselines(later, read_notes([edp.LOGBOOK_2017], [], farm), 10)
    plan, frames = dict(runs(model, baselines)), []
    for name, rerun in plan.items():
        health, hours = rerun.baseline.health, resample(rerun.records(), farm)
        frame = table(
            model, hours[np.isin(hours.time, health.time[health.scored.any(1)])], name, rerun.baseline.turbine
        )
        frames.append(frame.assign(**dict.fromkeys(rerun.masked, np.nan)))
    pd.concat(frames).to_parquet(out / "runs.parquet")

    run_apart("peer", PACKAGES, Path(__file__).with_name("detector.py"), out)
    result = json.dumps(judge(model, plan, baselines, out), indent=2)
    (out / "peer.json").write_text(result)
    print(result)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
