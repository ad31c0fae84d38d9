"""An alert as people read it: a short form that is taken in at a glance, and the full text with the signals' labels.

Both are made from the message alone, so a reader needs no farm.toml, and an earlier release's alerts have them too.
"""

import re
from typing import TypeVar

from msgspec.structs import replace

from monitor.output.alerts import STAGES, Against, Alarm, Excess, Outlook, Pattern, SensorAlert
from monitor.output.fleet import FarmChange, SharedExcess
from scada.farm import Farm, with_name
from scada.times import date_in_words

Told = TypeVar("Told", bound=Alarm | FarmChange | SensorAlert)

# In a message, all from these words on is advice, and no longer the finding.
A_LEAD = " A lead to check:"
_FARM_ACTION = "Look for a cause that they share, such as weather, firmware, a stale model or a serial defect."
_BY_PATTERN: dict[Pattern | None, str] = {
    "sudden": "too warm after a sudden rise",
    "episodes": "too warm in recurring peaks",
    "creep": "warmer than its neighbours after a slow rise",
    "peers": "warmer than the farm's median turbine",
}
_BY_REFERENCE: dict[Against | None, str] = {
    "siblings": "warmer than the component's other sensors imply",
    "predecessor": "warmer than its earlier normal",
}
# A column with such a name cannot be told from the sentence around it.
_ORDINARY_WORD = re.compile(r"[A-Z]?[a-z]*|[\d.]+")


def short_form(alert: Alarm | FarmChange) -> str:
    """Where, how warm, since when, and what to do."""
    return f"{_subject(alert)}: {finding(alert)}"


def finding(alert: Alarm | FarmChange) -> str:
    """The short form after its subject, for a place that has the subject as a heading."""
    if isinstance(alert, FarmChange):
        return _of_farm(alert)
    return " ".join(filter(None, [_of_turbine(alert), _as_sentence(alert.action), _ahead(alert.outlook)]))


def in_full(alert: Alarm | FarmChange | SensorAlert) -> str:
    """Its `message`, with each signal's label before the name of its column."""
    opening, text = _parts(alert)
    return opening + _with_labels(text, alert, keep_names=True)


def details(alert: Alarm | FarmChange) -> str:
    """The full text. Empty if the short form says all that it does."""
    is_said = _with_labels(_parts(alert)[1], alert, keep_names=True) in finding(alert)
    return "" if is_said else in_full(alert)


def relabelled(alert: Told, farm: Farm | None) -> Told:
    """With the labels that farm.toml has today, in place of those that it had when the alert was sent."""
    if farm is None:
        return alert
    return replace(alert, labels=farm.labels_of(name for name in farm.signals if name in alert.message))


def _of_turbine(alarm: Alarm) -> str:
    since = date_in_words(alarm.since)
    if not alarm.signals or (alarm.against == "limit" and alarm.stage != "normal"):
        # No field has a reading against its limit, a classifier's verdict or the reason for an ending.
        text = _with_labels(_parts(alarm)[1].partition(A_LEAD)[0], alarm, keep_names=False)
        return text if alarm.stage == "normal" else f"{text} In alarm since {since}."
    if alarm.stage == "normal":
        return f"back to normal, after an alarm since {since}."
    lead = alarm.signals[0]
    # Such heat may be much older than its alarm, or have come on top of one that was open.
    began = "in alarm since" if alarm.pattern in ("peers", "episodes", "sudden") else "since"
    return f"{_easing(alarm)}{_heat(alarm, lead)} ({alarm.labels.get(lead.name, lead.name)}), {began} {since}."


def _heat(alarm: Alarm, lead: Excess) -> str:
    if lead.above_neighbours is not None:
        return f"{_size(lead.above_neighbours, lead.unit)} warmer than its neighbours"
    if lead.excess <= 0:
        return f"{_size(abs(lead.excess), lead.unit)} below its expected value at present"
    compared = _BY_REFERENCE.get(alarm.against) or _BY_PATTERN.get(alarm.pattern, "too warm")
    return f"{_size(lead.excess, lead.unit)} {compared}{_load(lead)}"


def _of_farm(change: FarmChange) -> str:
    if not change.signals:
        return _parts(change)[1]
    since = date_in_words(change.since)
    if change.stage == "normal":
        return f"back to normal on most turbines, after an alarm since {since}."
    lead = change.signals[0]
    heat = f"{_size(lead.excess, lead.unit)} too warm{_load(lead)} across the farm"
    return f"{_easing(change)}{heat} ({change.labels.get(lead.name, lead.name)}), since {since}. {_FARM_ACTION}"


def _easing(alert: Alarm | FarmChange) -> str:
    return f"down from {alert.previous_stage}, " * (STAGES.index(alert.stage) < STAGES.index(alert.previous_stage))


def _size(excess: float, unit: str) -> str:
    return f"{excess:.1f} {unit}".rstrip()


def _load(lead: Excess | SharedExcess) -> str:
    if lead.from_load is None:
        return ""
    return f" from {lead.from_load:.0%} load up" if lead.from_load else " in light wind"


def _ahead(outlook: Outlook | None) -> str:
    if not (outlook and outlook.earliest and outlook.latest):
        return ""
    first, last = date_in_words(outlook.earliest), date_in_words(outlook.latest)
    first = first.removesuffix(f" {outlook.latest.year}")
    goal = "critical" if outlook.reaches == "critical" else "its limit"
    return f"At this rate it reaches {goal} between {first} and {last}."


def _as_sentence(action: str) -> str:
    """The actions are the user's own words."""
    return action.strip() + "." * action.strip()[-1:].isalnum()


def _subject(alert: Alarm | FarmChange | SensorAlert) -> str:
    if isinstance(alert, SensorAlert):
        return alert.turbine
    component = alert.component.replace("_", " ")
    return f"{alert.turbine} {component}" if isinstance(alert, Alarm) else f"Farm {alert.farm}, {component}"


def _parts(alert: Alarm | FarmChange | SensorAlert) -> tuple[str, str]:
    """Of its message: the opening that names the subject, and the rest."""
    text = alert.message.removeprefix(f"{_subject(alert)}: ")
    return alert.message.removesuffix(text), text


def _with_labels(text: str, alert: Alarm | FarmChange | SensorAlert, *, keep_names: bool) -> str:
    if not alert.labels:
        return text
    # A name with no label is looked for too, since a shorter one with a label may be a part of it.
    named = [alert.signal] if isinstance(alert, SensorAlert) else [own.name for own in alert.signals]
    names = sorted({*alert.labels, *named}, key=len, reverse=True)
    pattern = "|".join("^" * bool(_ORDINARY_WORD.fullmatch(name)) + re.escape(name) for name in names)

    def in_words(found: re.Match[str]) -> str:
        label = alert.labels.get(found[0], found[0])
        return with_name(label, found[0]) if keep_names else label

    return re.sub(rf"(?<!\w)(?:{pattern})(?!\w)", in_words, text)
