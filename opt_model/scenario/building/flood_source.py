"""The floods of `risk --inflows frequency`: what the scenario states, and the rest from its inflow record."""

import calendar
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.hydrology.floods.bulletin_17c import FloodFit, fit_peaks, fit_record
from opt_model.hydrology.floods.critical_duration import Dam
from opt_model.hydrology.floods.curves import FloodCurve
from opt_model.hydrology.floods.doubts import doubts_of_record
from opt_model.hydrology.floods.maxima import LONGEST_HOURS, RecordedFloods, Season, duration_text, step_hours
from opt_model.hydrology.floods.mixed_population import mixed_population
from opt_model.hydrology.floods.shapes import COARSE_HOURS, FloodShape, Hydrograph, recorded_hydrographs
from opt_model.hydrology.floods.source import FloodSource
from opt_model.physics.routing import LevelPool
from opt_model.readers import Record
from opt_model.readers.peaks import Peaks
from opt_model.scenario.building.floods import first_reservoir, places_with_inflow
from opt_model.scenario.model.floods import FloodSettings, StatedCurve
from opt_model.scenario.model.system import Scenario

_LEAST_FOR_SEASONS = 15


def flood_source(scenario: Scenario) -> FloodSource:
    """Fit and choose whatever the key `floods` leaves out. There need be no such key."""
    settings = scenario.floods or FloodSettings()
    records = scenario.inflow_records
    if settings.at is None and not records:
        cause = "No reservoir or point has a recorded inflow, so there are no floods to draw."
        raise InputError(Fault(cause, "Give one an `inflow: {file: ...}`, or state a curve under `floods`."))
    at = settings.at or max(records, key=lambda place: float(np.nanmean(records[place].values)))
    return _Choices(scenario, settings, at).source()


@dataclass
class _Choices:
    scenario: Scenario
    settings: FloodSettings
    at: str
    described: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    season: Season | None = None
    """That of the greatest floods, where the record has two kinds."""

    def source(self) -> FloodSource:
        duration = self._duration()
        curve = replace(self._curve(duration), upper_bound=self.settings.upper_bound)
        shapes = self._shapes(duration)
        weights = np.array(self.settings.shape_weights or [1.0] * len(shapes))
        seasonality = self._seasonality(duration)
        self._check_start_elevations(seasonality)
        self.warnings += [*self._doubts_of_curve(curve, duration), *self._doubts_of_places()]
        return FloodSource(
            places=self.places,
            duration_hours=duration,
            curve=curve,
            shapes=shapes,
            shape_weights=weights / weights.sum(),
            seasonality=seasonality,
            start_elevations=self.settings.start_elevations,
            described=tuple(self.described),
            tail=_tail(curve),
            warnings=tuple(f"floods: {warning}" for warning in self.warnings),
        )

    @property
    def places(self) -> tuple[str, ...]:
        others = (place for place in self.scenario.inflow_records if place != self.at)
        return self.settings.shape_places or (self.at, *others)

    @property
    def record(self) -> Record | None:
        own = self.settings.frequency
        return self.scenario.inflow_records.get(self.at, own if isinstance(own, Record) else None)

    def _recorded(self, duration: float, key: str) -> RecordedFloods:
        """At `duration`, or as near to it as the record's step allows."""
        if self.record is None:
            cause = f"{self.at} has no recorded inflow to take this from."
            raise InputError(
                Fault(cause, "State it, or give an `inflow: {file: ...}`.", place=f"floods.{key}")
            )
        return RecordedFloods(self.record, max(duration, step_hours(self.record)), self.season)

    def _hydrographs(self, duration: float) -> list[Hydrograph]:
        if self.settings.shapes:
            return list(self.settings.shapes)
        others = [self.scenario.inflow_records[place] for place in self.places[1:]]
        return recorded_hydrographs(self._recorded(duration, "shapes"), others)

    def _dam(self, out: Container[str] = ()) -> Dam | None:
        lake = first_reservoir(self.scenario, self.at)
        if lake is None:
            return None
        ratings = [outlet.rating for outlet in lake.outlets if f"{lake.name}.{outlet.name}" not in out]
        start = lake.initial_elevation
        top = max(lake.levels.values(), default=-np.inf)
        top = top if top > start else lake.storage_curve.x[-1]
        above = {self.scenario.places[number] for number in self.scenario.catchment(lake.name)}
        feeds = np.array([float(place in above) for place in self.places])
        capacity = sum(float(rating(start)) for rating in ratings)
        return Dam(LevelPool(lake.storage_curve, ratings), start, capacity, max(top, start + 0.1), feeds)

    def _duration(self) -> float:
        settings = self.settings
        if settings.duration_hours is not None:
            return settings.duration_hours
        if isinstance(settings.frequency, Peaks):
            self.warnings.append(
                "The yearly floods were taken as instantaneous peaks. If they are means over some time, give"
                " `duration`, or the floods' volumes will be too small."
            )
            return 0.0
        fitted = settings.frequency if isinstance(settings.frequency, Record) else self.record
        steps = [shape.step_hours for shape in settings.shapes] + ([step_hours(fitted)] if fitted else [])
        least = max(steps, default=24.0)
        most = min((shape.hours[-1] for shape in settings.shapes), default=LONGEST_HOURS)
        dam, duration = self._dam(), least
        # The record's largest floods depend on the duration, so they are picked again until it stops growing.
        while dam and (critical := dam.critical_hours(self._hydrographs(duration), least, most)) > duration:
            duration = critical
        self.described.append(
            f"Routing shows that the {duration_text(duration)} volume is the critical one: for about that long,"
            " a great flood brings more than the dam can pass."
        )
        if isinstance(settings.frequency, StatedCurve):
            self.warnings.append(
                f"The stated curve has no `duration`, and was taken to be of {duration_text(duration)} means. If it"
                " is of a longer time, the risk shown is too low. State its duration."
            )
        else:
            self.warnings += self._doubts_of_duration(duration, most)
        return duration

    def _doubts_of_duration(self, duration: float, most: float) -> Iterator[str]:
        own = self.scenario
        out = {outage.facility for outage in (*own.planned_outages, *own.forced_outages)}
        for models in (own.random_outages, own.on_demand, own.triggered):
            out.update(*(model.facilities for model in models))
        dam = self._dam(out) if out & own.outlets.keys() else None
        if dam and (longer := dam.critical_hours(self._hydrographs(duration), duration, most)) > duration:
            yield (
                f"The {duration_text(duration)} volume governs while the outlets work, but the"
                f" {duration_text(longer)} volume does when those that can fail are out. The risk shown may be too"
                f" low. Run again with `floods: {{duration: {longer:g}h}}`, and take the larger risk."
            )

    def _curve(self, duration: float) -> FloodCurve:
        given, options = self.settings.frequency, self.settings.fit_options
        what = f"The year's largest {duration_text(duration)} inflow to {self.at} follows"
        if isinstance(given, StatedCurve):
            self.described.insert(0, f"{what} {given.description}.")
            return given.curve
        record = given if isinstance(given, Record) else None
        fit: FloodFit
        try:
            if isinstance(given, Peaks):
                fit = fit_peaks(given, options)
            else:
                record = record or self._recorded(duration, "frequency").record
                fit = fit_record(RecordedFloods(record, duration), options)
        except InputError as error:
            raise InputError(replace(own, place="floods.frequency") for own in error.faults) from None
        if (
            record
            and not self.settings.fit_is_stated
            and (mixed := mixed_population(RecordedFloods(record, duration), fit))
        ):
            self.season = mixed.great
            self.described.insert(
                0,
                f"{what} two log-Pearson III curves combined, each fitted by Bulletin 17C to {len(fit.floods)} years."
                f" Most yearly floods come from {mixed.ordinary}, but the greatest come from {mixed.great}, and"
                " those give the shapes and months. `frequency: {fit: {}}` takes one curve for the whole year.",
            )
            self.warnings += doubts_of_record(fit.floods)
            return mixed.curve
        outliers = f", {fit.low_outliers} of them censored as low outliers" if fit.low_outliers else ""
        fitted = f"a log-Pearson III curve, fitted by Bulletin 17C to {len(fit.floods):,} years{outliers}"
        self.described.insert(0, " ".join([f"{what} {fitted}.", *fit.notes]))
        self.warnings += fit.warnings
        return fit.curve

    def _shapes(self, duration: float) -> tuple[FloodShape, ...]:
        given, routing = self._hydrographs(duration), self.scenario.flood_routing
        ratio = self.settings.peak_ratio or (routing.peak_ratio if routing else None)
        origin = "stated hydrographs" if self.settings.shapes else "largest floods on record"
        self.described.append(
            f"Each flood has the shape of one of the {len(given)} {origin}, scaled to its size."
        )
        if (step := max(flood.step_hours for flood in given)) >= COARSE_HOURS:
            means = "daily means" if step == 24 else f"{duration_text(step)} means"
            if ratio:
                self.described.append(f"Shapes that are {means} peak at {ratio:g} times their highest mean.")
            else:
                self.warnings.append(
                    f"The floods' shapes are {means}, drawn as smooth curves. Real peaks are sharper, so the levels"
                    " of a lake that responds within hours are understated. Give `peak_ratio`, or finer `shapes`."
                )
        elif self.settings.peak_ratio:
            self.warnings.append("`peak_ratio` has no effect, since the shapes are not daily means.")
        is_steady = routing is not None and routing.is_steady and not ratio
        return tuple(FloodShape.of(own, own if is_steady else own.smoothed(ratio), duration) for own in given)

    def _seasonality(self, duration: float) -> Floats:
        counts, given = self.settings.seasonality, self.settings.frequency
        if counts is None and self.record:
            recorded = self._recorded(duration, "seasonality")
            largest = min(max(len(recorded.largest) // 2, _LEAST_FOR_SEASONS), len(recorded.largest))
            counts = recorded.month_shares(largest)
            self.described.append(f"Floods come in the months of the {largest} largest on record.")
        elif counts is None and isinstance(given, Peaks) and (given.months >= 0).sum() >= _LEAST_FOR_SEASONS:
            counts = np.bincount(given.months[given.months >= 0], minlength=12).astype(float)
            self.described.append("Floods come in the months of the recorded yearly floods.")
        elif counts is None:
            counts = np.ones(12)
            self.warnings.append(
                "With no `seasonality` and no record, floods are equally likely in every month. If they come when"
                " the lake is high, the risk shown is too low."
            )
        return np.asarray(counts / counts.sum())

    def _check_start_elevations(self, seasonality: Floats) -> None:
        for lake, levels in self.settings.start_elevations.items():
            if empty := [
                calendar.month_name[n + 1] for n in np.flatnonzero(seasonality).tolist() if not len(levels[n])
            ]:
                cause = f"Floods come in {', '.join(empty)}, and {lake} has no recorded level then."
                raise InputError(Fault(cause, "Give a longer record.", place="floods.start_elevation"))
            is_one = np.ptp(np.concatenate(levels)) == 0
            self.described.append(
                f"Floods find {lake} at {'the stated level' if is_one else 'a level recorded in their month'}."
            )

    def _doubts_of_curve(self, curve: FloodCurve, duration: float) -> Iterator[str]:
        if not curve.has_uncertainty:
            yield (
                "The stated curve has no `record_length`, so it is taken as exact. Its uncertainty is left out,"
                " which makes the expected probability of rare levels too low and their range too narrow."
            )
        if curve.table is not None and (first := ndtr(-curve.table[1, 0])) < 0.2:
            yield f"The table starts at an AEP of {first:.2g}. Commoner floods are extrapolated."
        if (chance := float(replace(curve, upper_bound=np.inf).aep(curve.upper_bound))) > 1e-3:
            yield (
                f"The curve passes `upper_bound` once in {1 / chance:,.0f} years, which is too often for a greatest"
                " possible flood. Check its unit, and that it is a mean over the curve's duration."
            )
        if self.record and isinstance(self.settings.frequency, StatedCurve | Peaks):
            recorded = self._recorded(duration, "frequency")
            floods, _ = recorded.annual(recorded.calm_month())
            if len(floods) >= 5 and (median := np.median(floods.low)) > 0:
                ratio = float(curve.flow(0.5)) / median
                if ratio < 2 / 3 or ratio > (2 if duration >= recorded.duration_hours else 10):
                    yield f"The curve's median flood is {ratio:.2g} times the record's. Check its unit and duration."
        stress = self.scenario.inflow_settings.section
        if stress.flood_scale != 1 or stress.volume_scale != 1:
            yield "`flood_scale` and `volume_scale` do not change the floods of a frequency curve."

    def _doubts_of_places(self) -> Iterator[str]:
        if others := ", ".join(self.places[1:]):
            yield (
                f"The curve is of {self.at} alone, and the inflows of {others} are scaled with it. A flood that is"
                " great only there is missed, so run again with `floods.at` for each dam that has floods of its own."
            )
        if left := [place for place in places_with_inflow(self.scenario) if place not in self.places]:
            yield (
                f"The inflows of {', '.join(left)} stay as usual during a flood, which understates it there and"
                " downstream. Give the shapes a column for each place."
            )


def _tail(curve: FloodCurve) -> str:
    if curve.table is None:
        text = "Floods beyond the record follow log-Pearson III. If the river's tail is heavier, the risk is too low."
    else:
        text = (
            f"Beyond the table's last AEP, {ndtr(-curve.table[1, -1]):.2g}, the curve goes straight on along its last"
            " two rows. If the true one bends up, the risk is too low."
        )
    if np.isfinite(curve.upper_bound):
        text += f" No flood exceeds the stated bound of {curve.upper_bound:,.0f} m3/s."
    return text
