"""What the monitor's steps know of a turbine beside its arrays."""

from msgspec import Struct

from monitor.base.reference import References
from monitor.output.alerts import Alert, Sender
from monitor.state.acted_on import ActedOn
from scada.operator_notes import Notes


class Turbine(Struct, frozen=True):
    """One turbine's part in a batch."""

    sender: Sender
    trained_as: int
    notes: Notes
    references: References
    acted_on: ActedOn
    alerts: list[Alert]
