"""Why a component stands at its stage, for `explain` and the turbine page."""
