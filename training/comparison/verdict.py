"""Whether a candidate is better than the current model, with the reasons in words.

Findings come in three ranks. The first rank with any finding decides, and within it one loss outweighs all gains.
So no gain in error makes up for a fault that is missed.
"""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from math import sqrt
from typing import Literal, NamedTuple

from msgspec import Struct

from monitor.alarms.numbers import HOLD, LEAVE_H
from monitor.output.alerts import STAGES, WARNING
from scada.errors import some_of
from scada.events import GRACE, Event, failures_after
from scada.times import YEAR, day_in_words
from training.comparison.tally import Injected, OpenAlarm, Side, Spell, Tally

Verdict = Literal["better", "same", "worse"]

# Less than these is no clear difference: two seeds of one recipe stay within them.
_ERROR = 0.08  # as a share of the other's
_SHARE = 0.05  # of the hours, for those scored and for coverage
_FOUND = 0.15  # of the injected faults
_FEWEST = 3  # faults or warnings
# An error this many times the other's counts as much as a fault that is missed.
_GROSS_ERROR = 1.5
_POOR_COVERAGE = 0.9
_MOST_NAMED = 5


class Rank(IntEnum):
    REAL_FAULTS, DETECTION, FIT = range(3)


class Finding(NamedTuple):
    rank: Rank
    gain: int  # 1 for the candidate, -1 against it, 0 for neither
    text: str


class Judgement(Struct):
    verdict: Verdict
    reasons: list[str]  # those that decide come first
    hides_an_alarm: bool


def judge(tally: Tally, events: Sequence[Event], injected: Injected | None = None) -> Judgement:
    hidden = list(_hidden_alarms(tally))
    findings = [
        *_at_most(hidden),
        *_at_most(list(_logged_failures(tally, events))),
        *_injected(injected),
        _warnings(tally, events),
        *_hours_scored(tally),
        *_seasons(tally),
        *_fit(tally),
        *_knowledge(tally),
    ]
    findings.sort(key=lambda finding: (not finding.gain, finding.rank, finding.gain))
    verdicts: dict[int, Verdict] = {1: "better", 0: "same", -1: "worse"}
    return Judgement(verdicts[findings[0].gain], [finding.text for finding in findings], bool(hidden))


def _hidden_alarms(tally: Tally) -> Iterator[Finding]:
    current, candidate = tally.current.model, tally.candidate.model
    for turbine, alarms in sorted(tally.open_alarms.items()):
        for component, alarm in alarms.items():
            # If the candidate sees no heat where it cannot have learned any, that is a second opinion. It is enough
            # against a `watch`, and against a model that knows less of the year.
            is_credible = alarm.stage >= WARNING and not candidate.has_met_more_than(current.days_met)
            if _is_lacking(alarm) and (is_credible or _may_have_learned(alarm, tally)):
                text = (
                    f"The candidate hides an open alarm: {_part(turbine, component)} is at {STAGES[alarm.stage]}, in "
                    f"alarm since {day_in_words(alarm.since)}. The candidate has it at {STAGES[alarm.candidate_stage]}"
                )
                seen = f", and sees {alarm.candidate_heat / alarm.heat:.0%} of its heat." if _is_hot(alarm) else "."
                yield Finding(Rank.REAL_FAULTS, -1, text + seen)


def _may_have_learned(alarm: OpenAlarm, tally: Tally) -> bool:
    """Heat comes before its alarm. One that was spared the time in alarm still answers for the warnings it was left."""
    candidate = tally.candidate.model
    if candidate.spared_alarms:
        return alarm.stage >= WARNING and alarm.since <= candidate.until
    return alarm.since <= max(candidate.until, tally.since or 0) + GRACE


def _is_hot(alarm: OpenAlarm) -> bool:
    return alarm.heat >= HOLD * alarm.weight > 0


def _is_lacking(alarm: OpenAlarm) -> bool:
    """Two sound models may differ by a stage near a threshold, but they see about the same heat."""
    will_fall = 0 < alarm.candidate_heat < HOLD * alarm.weight
    is_lower = alarm.candidate_stage < alarm.stage or will_fall
    return alarm.unraised_h >= LEAVE_H or (is_lower and _is_hot(alarm) and alarm.candidate_heat < HOLD * alarm.heat)


def _logged_failures(tally: Tally, events: Sequence[Event]) -> Iterator[Finding]:
    for side, rank, gain, who in (
        (tally.current, Rank.REAL_FAULTS, -1, "current model"),
        (tally.candidate, Rank.DETECTION, 1, "candidate"),
    ):
        other = tally.candidate if side is tally.current else tally.current
        also_foretold = {event for spell in other.spells for event in _foretold(spell, tally, events)}
        for spell in (spell for spell in side.spells if not spell.shared):
            for event in [own for own in _foretold(spell, tally, events) if own not in also_foretold][:1]:
                entry = f"the logbook's entry of {day_in_words(event.time)} on {_part(event.turbine, spell.component)}"
                yield Finding(rank, gain, f"Only the {who} warned before {entry}.")


def _foretold(spell: Spell, tally: Tally, events: Sequence[Event]) -> list[Event]:
    own = [event for event in events if event.turbine == spell.turbine]
    return failures_after(own, spell.component, warned=spell.time, ended=spell.end or tally.until or spell.time)


def _injected(injected: Injected | None) -> Iterator[Finding]:
    if injected and injected.runs:
        more = injected.found_by_candidate - injected.found_by_current
        text = (
            f"Of {injected.runs} injected faults the candidate finds {injected.found_by_candidate}, and the current "
            f"model {injected.found_by_current}."
        )
        yield Finding(Rank.DETECTION, _sign(more, max(_FEWEST, _FOUND * injected.runs)), text)


def _warnings(tally: Tally, events: Sequence[Event]) -> Finding:
    """Any model raises a few that no entry bears out. They count if clearly more than twice the accepted rate."""
    lost, raised = (
        [spell for spell in side.spells if not spell.shared and not _foretold(spell, tally, events)]
        for side in (tally.current, tally.candidate)
    )
    turbine_years = len(tally.turbines) * ((tally.until or 0) - (tally.since or 0)) / YEAR
    tolerated = 2 * tally.false_alarms_per_year * turbine_years
    gain = _sign(len(lost) - len(raised), max(_FEWEST, tolerated + 2 * sqrt(tolerated)))
    if not (lost or raised):
        counts = f"{len(tally.candidate.spells)} by the candidate, {len(tally.current.spells)} by the current model"
        return Finding(Rank.DETECTION, 0, f"Neither raises an unconfirmed warning that the other lacks ({counts}).")
    text = (
        f"Of warnings that no logbook entry confirms, the candidate raises {_listed(raised)} and drops {_listed(lost)}."
    )
    return Finding(Rank.DETECTION, gain, text)


def _hours_scored(tally: Tally) -> Iterator[Finding]:
    if tally.producing:
        current, candidate = (side.scored / tally.producing for side in (tally.current, tally.candidate))
        text = f"The candidate scores {candidate:.0%} of the producing hours, and the current model {current:.0%}."
        yield Finding(Rank.DETECTION, _sign(candidate - current, _SHARE), text)
    if unwatched := sorted(tally.current.scored_alone):
        yield Finding(Rank.DETECTION, -1, f"The candidate does not watch {some_of(unwatched)}.")


def _seasons(tally: Tally) -> Iterator[Finding]:
    """The hours that were compared cannot speak for the rest of the year."""
    current, candidate = tally.current.model, tally.candidate.model
    if gain := candidate.has_met_more_than(current.days_met) - current.has_met_more_than(candidate.days_met):
        text = f"The candidate has met {candidate.days_met} days of the year, and the current model {current.days_met}."
        yield Finding(Rank.DETECTION, gain, text)


def _fit(tally: Tally) -> Iterator[Finding]:
    if not tally.calm:
        return
    current, candidate = (side.error / tally.calm for side in (tally.current, tally.candidate))
    rank = Rank.DETECTION if candidate >= _GROSS_ERROR * current else Rank.FIT
    text = f"In healthy hours the candidate's error is {candidate:.2f} K, and the current model's {current:.2f} K."
    yield Finding(rank, _sign(current - candidate, _ERROR * min(current, candidate)), text)

    current, candidate = (side.covered / tally.calm for side in (tally.current, tally.candidate))
    text = f"The candidate's 95 % interval covers {candidate:.0%} of them, and the current model's {current:.0%}."
    yield Finding(Rank.FIT, _sign(candidate - current, _SHARE) * (min(current, candidate) < _POOR_COVERAGE), text)


def _knowledge(tally: Tally) -> Iterator[Finding]:
    if turbines := _known_alone(tally.candidate, tally.current, tally):
        yield Finding(Rank.FIT, 1, f"Only the candidate was trained on {some_of(turbines)}.")
    if turbines := _known_alone(tally.current, tally.candidate, tally):
        yield Finding(Rank.FIT, -1, f"Only the current model was trained on {some_of(turbines)}.")
    if signals := [name for name in tally.candidate.model.signals if name not in tally.current.model.signals]:
        yield Finding(Rank.FIT, 1, f"Only the candidate has learned {some_of(signals)}.")


def _known_alone(side: Side, other: Side, tally: Tally) -> list[str]:
    return sorted(tally.turbines.intersection(side.model.turbines).difference(other.model.turbines))


def _sign(difference: float, least: float) -> int:
    """
    >>> [_sign(difference, least=3) for difference in (-3, -2, 0, 4)]
    [-1, 0, 0, 1]
    """
    return (difference > 0) - (difference < 0) if abs(difference) >= least else 0


def _at_most(findings: list[Finding]) -> list[Finding]:
    """A large farm may have too many to read."""
    findings.sort(key=lambda finding: finding.gain)
    if rest := findings[_MOST_NAMED:]:
        return [*findings[:_MOST_NAMED], rest[0]._replace(text=f"There are {len(rest)} more of that kind.")]
    return findings


def _listed(spells: Sequence[Spell]) -> str:
    named = [f"{_part(own.turbine, own.component)} on {day_in_words(own.time)}" for own in spells[:_MOST_NAMED]]
    return f"{len(spells)} ({', '.join(named)}{', ...' * (len(spells) > _MOST_NAMED)})" if spells else "none"


def _part(turbine: str, component: str) -> str:
    return f"{turbine}'s {component.replace('_', ' ')}"
