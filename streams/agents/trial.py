"""A live trial: a candidate scores the same hours with states and a fleet reference of its own, and tells nobody.

It begins from copies of the current model's states, as it would if it were promoted.
"""

from collections.abc import Mapping, Sequence

from monitor.engine.adoption import forked
from monitor.engine.monitor import Monitor
from monitor.production.state import ProductionState
from scada.messages import turbine_key
from scada.operator_notes import Notes
from streams.agents.farm_rounds import Scored, score_farm
from streams.messages.hourly import Hour
from streams.redis.checkpoint_store import SavedState, StateUpdate, farm_key, trial_key
from streams.redis.model_store import TrialState, decode_trial, encode_trial
from training.comparison.counting import Pair, count, new_tally


def try_beside(
    monitors: tuple[Monitor, Monitor],
    hours: Sequence[Hour],
    by_current: Scored,
    notes: Mapping[str, Notes],
    saved: Mapping[str, SavedState],
) -> dict[str, StateUpdate]:
    """Returns the trial's new states. `notes` are by turbine, and `saved` holds the states before these hours."""
    current, candidate = monitors
    farm = current.farm.name
    trial = decode_trial(saved[trial_key(farm)].state, (current.model.id, candidate.model.id))
    trial = trial or TrialState(new_tally(current, candidate), fleet=saved[farm_key(farm)].state)
    # A state that an earlier trial has left behind carries another mark.
    mark = f"{current.model.id} {candidate.model.id}\n".encode()
    states: dict[str, bytes | None] = {}
    for turbine in notes:
        own, original = saved[trial_key(farm, turbine)].state, saved[turbine_key(farm, turbine)].state
        states[turbine] = own.removeprefix(mark) if own and own.startswith(mark) else original and forked(original)

    scored = score_farm(candidate, hours, notes, states, trial.fleet)
    for error in scored.failed.values():
        raise error
    if scored.fleet:  # it began with a copy of the current model's books, and keeps none of its own
        scored.fleet.state.production = ProductionState()
    trial.fleet = scored.fleet.encoded() if scored.fleet else None
    pairs = [
        Pair(turbine, notes[turbine].events, by_current.outcomes[turbine].health, outcome.health)
        for turbine, outcome in scored.outcomes.items()
        if turbine in by_current.outcomes
    ]
    # When Redis is rebuilt from Kafka, hours that a model was trained on come by again.
    count(trial.tally, current, candidate, pairs, since=max(own.model.training.until for own in monitors))

    new = {trial_key(farm, turbine): mark + (outcome.state or b"") for turbine, outcome in scored.outcomes.items()}
    new[trial_key(farm)] = encode_trial(trial)
    return {key: StateUpdate(saved[key], state, summary=b"") for key, state in new.items()}
