"""When a backtest's turbine counts as silent, in the report and on the dashboard alike."""

from scada.times import DAY


def has_fallen_silent(own_end: int, farm_end: int) -> bool:
    """Whether its records end so long before the farm's that its last stages say nothing of the end."""
    return farm_end - own_end > DAY
