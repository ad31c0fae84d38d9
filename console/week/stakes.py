"""What things cost, if the user has said so."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Prices:
    costs: Path | None = None  # a file as `evaluate --costs` takes it
    per_mwh: float | None = None
    currency: str = ""
