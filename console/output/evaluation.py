"""An evaluation in words and plots."""

from pathlib import Path

import msgspec

from console.pages.rendering import write_page
from monitor.output.alerts import STAGES
from scada.farm import Farm
from training.evaluation.care_layout import CareEvaluation
from training.evaluation.evaluate import Evaluation
from training.evaluation.farm_drill import FarmDrill
from training.evaluation.fault_drill import Hits
from training.evaluation.shape_drill import ShapeDrill
from training.evaluation.shapes import SHAPES


def percent(share: float | None, digits: int = 1) -> str:
    return "n/a" if share is None else f"{100 * share:.{digits}f} %"


def number(value: float | None, digits: int = 1) -> str:
    return "n/a" if value is None else f"{value:,.{digits}f}"


def headline(result: Evaluation) -> list[tuple[str, str]]:
    group = "drivetrain" if result.accuracy["drivetrain"].error is not None else "all"
    accuracy = result.accuracy[group]
    false = result.false_alarms
    masks = result.automatic_masks
    still_open = sum(entry.still_open for entry in false.entries)
    rows = [
        (
            "False alarms a turbine-year",
            f"{number(false.per_turbine_year, 2)} ({len(false.entries)} in {false.turbine_years:.1f} years"
            + (f", {still_open} of them still open)" if still_open else ")"),
        ),
        (f"Error, {group} signals", number(accuracy.error, 2)),
        ("Sensitivity", percent(accuracy.sensitivity)),
        ("Producing hours scored", percent(accuracy.producing_hours_scored)),
        ("Coverage of the 95 % interval", percent(accuracy.coverage)),
        ("Fault drill (injected)", _hits(result.fault_drill.overall)),
    ]
    rows += [(_shape_title(name), _shape_hits(drill)) for name, drill in (result.shapes or {}).items()]
    if result.whole_farm and result.whole_farm.runs:
        rows.append(("Whole farm (injected): warning", _farm_hits(result.whole_farm)))
    for kind, gaps in (result.gaps or {}).items():
        counts = f"{gaps.warned} of {gaps.counted} warn, {gaps.blamed_on_a_sensor} blamed on a sensor"
        rows.append((f"Gaps (injected): records {kind}", counts))
    if result.dial:
        rates = (f"{setting.asked:g}: {number(setting.met, 2)}" for setting in result.dial)
        rows.append(("False alarms asked for, and met", "; ".join(rates)))
    if result.masked_fault_drill:
        rows.append(("Fault drill (injected), another component masked", _hits(result.masked_fault_drill.overall)))
    if result.outlook:
        rows.append(
            ("Outlook ranges that held (injected)", f"{percent(result.outlook.held)} of {result.outlook.ranges}")
        )
    for kind, named in result.sensor_drill.by_kind.items() if result.sensor_drill else ():
        rows.append(
            (
                f"Sensor drill (injected): {kind}",
                f"{percent(named.named_within_24_h)} named within 24 h, {percent(named.named)} at all; "
                f"{named.warned_elsewhere} of {named.runs} warn elsewhere",
            )
        )
    standing = (f"{stage} {percent(share)}" for stage, share in result.healthy_days_at.items())
    rows.append(("Healthy component-days at or above", "; ".join(standing)))
    rows.append(("Signal-hours masked on untouched records", percent(masks.share_of_signal_hours, 3)))
    found = sum(failure.verdict == "found" for failure in result.failures)
    rows.append(("Logged failures with a warning before", f"{found} of {len(result.failures)}"))
    if result.care:
        rows.append(("CARE score, on runs cut from the logbook", number(result.care.score, 2)))
    if result.savings:
        totals = result.savings.total, result.savings.total_without_monitoring
        rows.append(("Savings", "{:,.0f}; with no monitoring {:,.0f}".format(*totals)))
    return rows


def care_headline(result: CareEvaluation) -> list[tuple[str, str]]:
    if result.care is None:
        return [("CARE score", "n/a: it needs at least one faulty and one healthy run")]
    parts = msgspec.structs.asdict(result.care)
    return [
        ("CARE score" if name == "score" else name.replace("_", " ").capitalize(), f"{parts[name]:.3g}")
        for name in parts
    ]


def _hits(hits: Hits) -> str:
    return (
        f"{percent(hits.hit)} of {hits.runs - hits.warned_anyway} hit ({hits.warned_anyway} left out), "
        f"median lead {number(hits.median_lead_days)} days; {percent(hits.warned_elsewhere)} warn elsewhere"
    )


def _shape_title(name: str) -> str:
    shape = SHAPES[name]
    within = f" within {shape.within_h} h" if shape.within_h else ", and stays" * shape.must_stay
    if shape.at_the_end:
        within = f" or above after {shape.days} days"
    within += ", which is not wanted" * shape.harmless
    return f"{name.replace('_', ' ').capitalize()} (injected): {STAGES[shape.stage]}{within}"


def _shape_hits(drill: ShapeDrill) -> str:
    return (
        f"{percent(drill.hit)} of {drill.counted} ({drill.left_out} left out), median {number(drill.median_hours, 0)} "
        f"h; {drill.blamed_on_a_sensor} blamed on a sensor, {drill.warned_elsewhere} warn elsewhere"
    )


def _farm_hits(drill: FarmDrill) -> str:
    return (
        f"the hotter turbine {percent(drill.hotter_warned)} of {drill.hotter_counted}, the others "
        f"{percent(drill.others_warned)} of {drill.others_counted} (watch {percent(drill.others_watched)}); a farm "
        f"message in {percent(drill.with_message)} of {len(drill.runs)}, on day {number(drill.median_message_day, 0)}"
    )


def write_evaluation(path: Path, result: Evaluation, farm: Farm) -> None:
    plotted = msgspec.to_builtins(result)
    write_page(
        path,
        "evaluation.html",
        farm=farm,
        result=result,
        headline=headline(result),
        plotted=plotted,
        percent=percent,
        number=number,
    )
