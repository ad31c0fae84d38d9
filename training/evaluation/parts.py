"""The parts of an evaluation that can be left out. The command's help needs them, and must start without torch."""

from enum import StrEnum


class Part(StrEnum):
    SHAPES = "shapes"
    GAPS = "gaps"
    DIAL = "dial"
    MASKS = "masks"
    OUTLOOK = "outlook"
    SENSORS = "sensors"
    INVARIANCE = "invariance"
