"""The books of production of the small simulated farm."""

from functools import cache

import numpy as np

from monitor.output.production import Day
from monitor.production.account import account_in
from monitor.production.accountant import Accountant, NewHours
from monitor.production.readings import MWH_PER_KW_SLOT
from monitor.production.state import ProductionState
from scada.hours import Records, resample
from scada.operator_notes import Notes
from scada.simulation import START, simulate
from scada.times import DAY
from tests.small_farm import FARM, SPLIT

DAYS = 425
END = START + DAYS * DAY
POWER = FARM.position("power")


def on(day):
    return START + round(day * DAY)


@cache
def farm_with(*faults):
    """The trained turbines in the two winter months after their training."""
    return {name: own.between(SPLIT, None) for name, own in simulate(3, DAYS, faults, seed=1).items()}


def without(records, since, until):
    return Records.joined([records.between(None, since), records.between(until, None)])


def mwh(records, since=None, until=None):
    return np.nansum(np.maximum(records.between(since, until).values[:, POWER], 0)) * MWH_PER_KW_SLOT


def truly_lost(records, turbine="S01"):
    return mwh(farm_with()[turbine]) - mwh(records[turbine])


def messages_of(model, records, notes=None):
    """By turbine. No sensor check runs, which makes it quick."""
    accountant, state = Accountant(model, model.calibration.curves), ProductionState()
    for turbine, own in records.items():
        hours = resample(own, model.farm)
        sound = np.zeros(hours.values.shape, dtype=bool)
        accountant.take(state, 0, [NewHours(turbine, hours, sound, (notes or Notes()).about(turbine))])
    messages = [message for day in sorted(state.open) for message in accountant.close(state, day)]
    return {turbine: [message for message in messages if message.turbine == turbine] for turbine in records}


def account(model, records, notes=None, turbine="S01"):
    return account_in(messages_of(model, records, notes)[turbine], SPLIT, END)


def days_in(messages):
    return [message for message in messages if isinstance(message, Day)]


def told(account):
    return [(getattr(finding, "kind", finding.type), finding.state) for finding in account.findings]
