"""What `check` has found, in words."""

from console.inputs.findings import Findings
from console.output.counts import counted
from console.output.status_log import show_status
from console.output.terminal import say, show_table, warn
from scada.inspection import FilledFacts

_MOST_STRETCHES = 5


def show_findings(findings: Findings) -> None:
    for turbine, facts in findings.turbines.items():
        records, minutes = counted(facts.records, "record"), facts.cadence_seconds / 60
        say(f"{turbine}: {records}, {facts.first} to {facts.last}, every {minutes:g} min", "bold")
        gaps, missing = counted(facts.gaps, "gap"), counted(facts.missing_records, "record")
        say(f"{gaps} of up to {facts.longest_gap_hours:g} h; {missing} missing" if facts.gaps else "No gaps")
        if facts.filled:
            say(_filled_in_words(facts.filled), "yellow")
        rows = (
            (
                name,
                f"{s.count:,}",
                *(None if n is None else f"{n:.6g}" for n in (s.min, s.max, s.mean)),
                "; ".join(s.suspect),
            )
            for name, s in facts.signals.items()
        )
        show_table(["Signal", "Count", "Min", "Max", "Mean", "Suspect"], rows)
        say("")
    for entries in filter(None, (findings.events, findings.masks)):
        show_table([title.capitalize() for title in entries[0]], (list(entry.values()) for entry in entries))
    if findings.status.entries:
        show_status(findings.status)
    if findings.described_sensors:
        say(f"Descriptions of {findings.described_sensors} sensors; `init` uses them.")
    if not (
        findings.turbines or findings.events or findings.masks or findings.described_sensors or findings.status.entries
    ):
        warn("The files have headers, but no rows.")


def _filled_in_words(stretches: list[FilledFacts]) -> str:
    """One sentence for the turbine, which names its longest stretches."""
    longest = sorted(sorted(stretches, key=lambda own: -own.hours)[:_MOST_STRETCHES], key=lambda own: own.since)
    named = [f"{own.hours:,} h from {own.since} to {own.until} with {own.filled_with}" for own in longest]
    if others := len(stretches) - len(longest):
        named.append(f"and {others:,} shorter stretches, which --json lists")
    return f"Some records are filled in, not measured, and are scored as missing: {'; '.join(named)}."
