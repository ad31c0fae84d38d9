from dataclasses import replace

import numpy as np
import pytest

from monitor.engine.monitor import Monitor
from monitor.output.alerts import Alarm
from scada.errors import InputError
from scada.farm import parse_farm
from scada.times import DAY
from tests.methods.farm import BEARING, NOW
from tests.small_farm import FARM_TEXT, alarms, changed, full_size, watch


def test_an_alarm_says_which_methods_agree(trained, records):
    hot = changed(records["S01"].between(NOW, None), [BEARING, "hydraulic_oil"], lambda v, days: v + 6 * days, NOW)
    deaf = trained("pinet")
    [(target, network, indicator)] = deaf.detector.parts
    parts = [(target, network, replace(indicator, threshold=np.array(1e3)))]
    deaf = replace(deaf, detector=type(deaf.detector)(deaf.farm, parts, next(network.parameters()).device))
    together, alone = (
        watch(Monitor.of([trained("lstm"), trained("mae"), deaf]), hot),
        watch(Monitor(trained("mae")), hot),
    )
    assert alarms(together) == alarms(alone)

    last = {alert.component: alert for alert in together.alerts if isinstance(alert, Alarm)}
    assert last["generator_bearing"].agreed_by == ["lstm"]
    assert last["generator_bearing"].message.endswith(" Agreeing: lstm. Not agreeing: pinet.")
    assert last["hydraulic"].agreed_by == []
    assert last["hydraulic"].message.endswith(" Abstaining: lstm, pinet.")
    [hour] = together.health[-1:].messages([together.sender])
    assert hour.components["generator_bearing"].opinions == {"lstm": "warning", "pinet": "normal"}


def test_a_sensor_that_the_main_model_finds_faulty_is_masked_for_the_others(trained, records):
    jumped = changed(records["S01"].between(NOW, None), [BEARING], lambda values, _: values - 30, NOW + 3 * DAY)
    outcome = watch(Monitor.of([trained("mae"), trained("cnn")]), jumped)
    first, last = (next(outcome.health[row : row + 1].messages([outcome.sender])) for row in (48, 200))
    assert last.masked == [BEARING]
    assert first.components["generator_bearing"].opinions != last.components["generator_bearing"].opinions
    assert last.components["generator_bearing"].opinions == {"cnn": "abstains"}


def test_a_method_can_join_and_leave_a_running_turbine(trained, records):
    state, sizes = None, []
    for day, methods in enumerate((["mae"], ["mae", "lstm"], ["lstm"], ["mae"])):
        own = records["S01"].between(NOW + day * DAY, NOW + (day + 1) * DAY)
        outcome = watch(Monitor.of(list(map(trained, methods))), own, state=state)
        assert (len(outcome.health.time), list(outcome.health.stages_by_method)) == (24, methods[1:])
        state = outcome.state
        sizes.append(full_size(state))
    assert sizes[0] == sizes[3] < sizes[1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace('name = "simulated"', 'name = "other"'), "two farms"),
        (lambda text: text.replace("signals.ambient]", "signals.outside]"), "needs outside"),
    ],
)
def test_models_that_do_not_belong_together_are_refused(trained, change, cause):
    other = replace(trained("lstm"), farm_text=change(FARM_TEXT))
    assert other.farm != parse_farm(FARM_TEXT)
    with pytest.raises(InputError, match=cause):
        Monitor.of([trained("mae"), other])
    with pytest.raises(InputError, match="second lstm model"):
        Monitor.of([trained("lstm"), trained("lstm")])
