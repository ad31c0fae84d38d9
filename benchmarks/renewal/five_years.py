"""Five simulated years after a year of training: ageing, a new turbine, an exchanged gearbox and a slow fault."""

import numpy as np

from benchmarks.renewal.system import System
from console.output.terminal import say, show_table
from monitor.engine.monitor import Monitor
from scada import simulation
from scada.events import Event
from scada.farm import parse_farm
from scada.hours import Hours, resample
from scada.operator_notes import Notes
from scada.simulation import MONITORED_FROM, PARTS, START, Fault
from scada.times import DAY, HOUR, YEAR, day_in_words
from training.methods.method import Options
from training.train import train

_DAYS = 6 * 365
_TURBINES = 7
_END = START + _DAYS * DAY
# Kelvin a year. Each part of each turbine ages up to 30 % faster or slower.
_AGEING = {"gearbox": 0.6, "generator": 1.0, "generator_bearing": 0.6, "hydraulic": 0.3, "transformer": 1.0}
_JOINS = ("S07", 365 + 500)
_EXCHANGE = ("S02", 365 + 700)
_NEW_GEARBOX_K = -3.0
_SLOW = Fault("S04", "heat", ("generator_bearing_front",), 365 + 900, 365 + 900 + 547, "Generator bearing wear", 15)


def _farm(seed: int) -> tuple[dict[str, Hours], Notes]:
    random = np.random.default_rng(seed)
    signals = {component: tuple(n for n, part in PARTS.items() if part.component == component) for component in _AGEING}
    ageing = [
        Fault(f"S{number:02}", "lasting_heat", signals[component], 0, _DAYS, "Ageing", rate * _DAYS / 365 * pace)
        for number in range(1, _TURBINES + 1)
        for (component, rate), pace in zip(_AGEING.items(), random.uniform(0.7, 1.3, len(_AGEING)), strict=True)
    ]
    turbine, day = _EXCHANGE
    exchange = Fault(turbine, "lasting_heat", signals["gearbox"], day - 1, day, "New gearbox", _NEW_GEARBOX_K)
    records = simulation.simulate(_TURBINES, _DAYS, [*ageing, exchange, _SLOW], seed)
    records[_JOINS[0]] = records[_JOINS[0]].between(START + _JOINS[1] * DAY, None)
    farm = parse_farm(simulation.farm_text())
    events = (
        Event(turbine, "gearbox", START + day * DAY),
        Event("S04", "generator_bearing", START + _SLOW.last_day * DAY),
    )
    return {name: resample(own, farm) for name, own in records.items()}, Notes(events=events)


def measure(members: int, seed: int) -> list[System]:
    hours, logbook = _farm(seed)
    first_year = {name: own.between(None, MONITORED_FROM) for name, own in hours.items()}
    model = train(first_year, simulation.farm_text(), Notes(), Options(members=members, seed=seed))
    systems = [System(Monitor(model), hours, logbook, renews=renews) for renews in (True, False)]
    years = sum(len(own.between(MONITORED_FROM, None)) for own in hours.values()) * HOUR / YEAR
    rows = []
    for system in systems:
        system.run(MONITORED_FROM, _END)
        false = system.false_alarms(_END)
        watches = sum(a.previous_stage == "normal" for turbine in hours for a in system.alarms(turbine))
        rows.append(["with renewal" if system.renews else "without", f"{len(false) / years:.2f}", len(false), watches])
        rows[-1].append(_course_of_the_slow_fault(system))
    say(f"\nFive simulated years, seed {seed}: {years:.1f} turbine-years")
    show_table(["", "False alarms a turbine-year", "Their number", "Alarms of any stage", "The slow fault"], rows)
    return systems


def _course_of_the_slow_fault(system: System) -> str:
    begins, repaired = (START + day * DAY for day in (_SLOW.first_day, _SLOW.last_day))
    changes = [
        f"{alarm.stage} {(repaired - alarm.time.timestamp()) / DAY:.0f} days before"
        for alarm in system.alarms(_SLOW.turbine)
        if alarm.component == "generator_bearing" and begins <= alarm.time.timestamp() < repaired
    ]
    return f"{', '.join(changes) or 'missed'} (repaired on {day_in_words(repaired)})"
