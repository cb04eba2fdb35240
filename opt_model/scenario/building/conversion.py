"""Puts every number of a scenario file into SI units, by the type of its key. No builder converts anything."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from opt_model.errors import InputError
from opt_model.physics.curves import Curve
from opt_model.readers.options import FileOptions, assuming
from opt_model.scenario.building.data_files import table_rows
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.schema.amounts import MeasuredSection, Reading, Stated, StatedRows
from opt_model.scenario.schema.quantities import measured
from opt_model.scenario.schema.root import ScenarioFile
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.values import ListedSeries, ListedTable, SeasonalSeries
from opt_model.scenario.units import UNITS, Dimension, given_as, is_storage, unit_size

_NAMING_A_RESERVOIR = ("reservoir", "at", "elevation", "facility", "facilities")
"""Outside `reservoirs`, these keys say whose levels their section speaks of."""
_US_COLUMNS: dict[str, str] = {
    units.read_as: units.us for units in UNITS.values() if units.read_as != "number" and units.us != units.si
}
"""With `units: us`, the unit of a file's column that names none."""


def _unit(number: float, default: str | None = None) -> str | None:
    return (number.unit if isinstance(number, Stated) else None) or default


@dataclass
class _Converter:
    file: ScenarioFile
    findings: Findings
    curves: dict[str, Curve | None] = field(default_factory=dict)

    def find_curves(self) -> None:
        # The curves are read again when their reservoirs are built, and their faults are reported then.
        for name, lake in self.file.reservoirs.items():
            quiet = _Converter(self.file, self.findings.unreported())
            key = ("reservoirs", name, "storage_curve")
            table = table_rows(quiet.convert(lake.storage_curve, key, None), key, quiet.findings)
            is_sound = table and not self.findings.was_mended(key) and (np.diff(table[0], axis=0) > 0).all()
            self.curves[name] = Curve(*table[0].T) if table and is_sound else None

    def _lake_named(self, names: Any, otherwise: str | None) -> str | None:
        lakes = {str(name).partition(".")[0] for name in (names if isinstance(names, list) else [names])}
        return lakes.pop() if len(lakes) == 1 and lakes <= set(self.curves) else otherwise

    def _reading(self, dimensions: tuple[Dimension, ...], lake: str | None) -> Reading:
        return Reading(dimensions, self.file.units, self.curves.get(lake or ""))

    def _number(
        self, number: float, unit: str | None, dimension: Dimension, key: KeyPath, lake: str | None
    ) -> float:
        try:
            if not is_storage(unit, dimension):
                return float(number) * unit_size(unit, dimension, self.file.units)
            if lake is None or self.curves[lake]:
                storage = np.array([number * unit_size(unit, "volume", "si")])
                return float(self._reading((dimension,), lake).elevations(storage)[0])
        except InputError as error:
            self.findings.fault(key, error.faults[0].cause, error.faults[0].remedy)
        self.findings.mended.add(self.findings.original(key))
        return float(number)

    def _rows(
        self,
        rows: list[list[float]],
        dimensions: tuple[Dimension, ...],
        units: Sequence[str | None],
        key: KeyPath,
        lake: str | None,
    ) -> list[list[float]]:
        for index, row in enumerate(rows):
            if len(row) != len(dimensions):
                cause = f"This row has {len(row)} numbers, where {len(dimensions)} are needed."
                remedy = "Write numbers with a decimal point and no separators."
                self.findings.fault((*key, index), cause, remedy)
                self.findings.mended.add(self.findings.original(key))
                return []
        return [
            [
                self._number(number, _unit(number, unit), dimension, key, lake)
                for number, unit, dimension in zip(row, units, dimensions, strict=True)
            ]
            for row in rows
        ]

    def _measured(self, section: MeasuredSection, key: KeyPath, lake: str | None) -> MeasuredSection:
        reading = self._reading(section.reading.dimensions, lake)
        dimensions, update = reading.dimensions, dict[str, Any]()
        if isinstance(section, ListedTable):
            units: Sequence[str | None] = section.units or [None] * len(dimensions)
            if len(units) != len(dimensions):
                cause = f"This table has {len(dimensions)} columns."
                self.findings.fault((*key, "units"), cause, "Give a unit for each.")
                units = [None] * len(dimensions)
            update["rows"] = self._rows(section.rows, dimensions, units, (*key, "rows"), lake)
        elif isinstance(section, SeasonalSeries | ListedSeries):
            written = section.values if isinstance(section, ListedSeries) else [*section.seasonal.values()]
            (dimension,), units = dimensions, [_unit(number, section.unit) for number in written]
            given = {given_as(unit, dimension) for unit in units}
            if given == {UNITS[dimension].second} and (dimension != "elevation" or reading.storage_curve):
                dimension = given.pop()
                reading = replace(reading, second=dimension)
            numbers = [
                self._number(number, unit, dimension, key, lake)
                for number, unit in zip(written, units, strict=True)
            ]
            if isinstance(section, ListedSeries):
                update["values"] = numbers
            else:
                update["seasonal"] = dict(zip(section.seasonal, numbers, strict=True))
        section = section.model_copy(update=update)
        section.read_as(reading)
        return section

    def _section(self, section: BaseModel, key: KeyPath, lake: str | None) -> BaseModel:
        if key[:1] != ("reservoirs",):
            for name in _NAMING_A_RESERVOIR:
                lake = self._lake_named(getattr(section, name, None), lake)
        fields = type(section).model_fields
        return section.model_copy(
            update={
                name: self.convert(getattr(section, name), (*key, fields[name].alias or name), lake)
                for name in fields
                if name in section.model_fields_set
            }
        )

    def convert(self, value: Any, key: KeyPath, lake: str | None) -> Any:
        """`value` in SI units. `lake` is the reservoir whose levels it holds, if it holds any."""
        if isinstance(value, Stated):
            if value.dimension == "evaporation" and value.unit:
                # A plain number could not say that it is a flow.
                steady = SeasonalSeries.model_construct(seasonal={"01-01": value})
                return self._measured(measured(steady, value.dimension), key, lake)
            return self._number(value, value.unit, value.dimension, key, lake)
        if isinstance(value, StatedRows):
            rows = self._rows(value, value.dimensions, [None] * len(value.dimensions), key, lake)
            return measured(rows, *value.dimensions)
        if isinstance(value, FileOptions) and self.file.units == "us":
            value = assuming(value, _US_COLUMNS)
        if isinstance(value, MeasuredSection):
            return self._measured(value, key, lake)
        if isinstance(value, BaseModel):
            return self._section(value, key, lake)
        if isinstance(value, Mapping):
            by_place = key[:1] != ("reservoirs",) or len(key) == 1
            return {
                name: self.convert(part, (*key, name), self._lake_named(name, lake) if by_place else lake)
                for name, part in value.items()
            }
        if isinstance(value, list | tuple):
            return type(value)(self.convert(part, (*key, index), lake) for index, part in enumerate(value))
        return value


def in_si(file: ScenarioFile, findings: Findings) -> ScenarioFile:
    """The file with its numbers in SI units, and with its data files marked for reading in the right ones."""
    converter = _Converter(file, findings)
    converter.find_curves()
    only_lake = next(iter(file.reservoirs)) if len(file.reservoirs) == 1 else None
    converted: ScenarioFile = converter.convert(file, (), only_lake)
    return converted
