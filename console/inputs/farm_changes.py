"""What files have and their farm.toml lacks, gathered while a command reads them."""

from collections.abc import Collection, Iterator

from scada.changes.advice import about_columns, about_renames
from scada.changes.renames import Rename, Span, likely_renames, span_of
from scada.farm import Farm
from scada.files.care import care_turbine
from scada.files.unlisted import UnlistedColumns
from scada.hours import Records


class FarmChanges:
    def __init__(self, described: Farm, trained: Collection[str] = ()) -> None:
        """`described` is all of farm.toml, of which a model may know a part. `trained` are the model's turbines."""
        self.columns = UnlistedColumns(described)
        self._described = described
        self._trained = trained
        self._spans: dict[str, Span] = {}

    def note(self, turbine: str, records: Records, read_as: Farm) -> None:
        # CARE's runs begin and end at disguised times.
        if not turbine.startswith(care_turbine("")) and (span := span_of(records, read_as)):
            self._spans[turbine] = span

    def renames(self) -> list[Rename]:
        return likely_renames(self._spans, self._described, self._trained)

    def warnings(self) -> Iterator[str]:
        yield from about_columns(self.columns.found())
        if renames := self.renames():
            yield about_renames(renames, self._described)
