"""From clock readings to local standard time, the model's own."""

import datetime
import re
from collections import Counter
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Flags
from opt_model.durations import SECONDS_PER_DAY
from opt_model.readers.formats.grid import Indices, distinct
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.quantities.numbers import plain_numbers
from opt_model.readers.times.date_spellings import ZONES
from opt_model.readers.times.dates import Readings, add_seconds
from opt_model.readers.wording import quoted, time_text

_HOUR = 3600
_ZONE_REMEDY = "Name the clock's zone, such as `time_zone: America/Vancouver`."
_NAMED_ZONE = re.compile(
    rf"(?<![a-z])({'|'.join(name for name in ZONES if name not in ('z', 'west', 'wet'))})(?![a-z])"
    r"(?: ?([-+\u2212]) ?(\d\d?)(?::?(\d\d))?)?"
)
_ZONE_NOTE = re.compile(
    r"(?:zone|\btz|times?|stamps?|dates?)\W*(?:(?:are|is|given|shown|reported|in)\W+)*(.{3,12})"
)
_EPOCH = datetime.datetime(1970, 1, 1)
_DAYS_WITH_RULES = (-25_567, 2_932_000)  # The years 1900 to 9997.


def with_zone_column(sheet: Sheet, readings: Readings, column: int) -> Readings:
    """Add the zones, such as PST and PDT, that have a column of their own."""
    names, codes = distinct(sheet.body.column(column))
    zones = [ZONES.get(name.lower(), (np.nan, False)) for name in names]
    if any(name and name.lower() not in ZONES for name in names):
        if len(names) == 1 or sheet.options.time_zone:
            return readings
        name = next(name for name in names if name and name.lower() not in ZONES)
        row = int((codes == names.index(name)).argmax())
        remedy = "Name the file's zone with `time_zone`, such as America/Vancouver."
        raise sheet.error(f"{quoted(name)} is not a time zone that opt-model knows.", remedy, row, column)
    offsets = np.array([hours * _HOUR for hours, _ in zones], dtype=np.float64)[codes]
    return replace(
        readings, offsets=offsets, is_daylight=np.array([daylight for _, daylight in zones])[codes]
    )


def with_named_zone(sheet: Sheet, readings: Readings, columns: list[int]) -> Readings:
    """Add the zone that the header of these columns names, as in `Time (UTC)`, or else a note."""
    options = sheet.options
    if not readings.has_clock.any() or not np.isnan(readings.offsets).all():
        return readings
    names = re.sub("(?<=[a-z])(?=[A-Z])|(?<=UTC)", " ", " ".join(sheet.header[column] for column in columns))
    named = set(_NAMED_ZONE.findall(names.lower())) or {
        zone.groups("")
        for note in sheet.notes[:200]
        for text in _ZONE_NOTE.findall(note[:400].lower())
        if (zone := _NAMED_ZONE.match(text))
    }
    if any(ZONES[name][1] for name, *_ in named) and len(named) > 1 and not options.time_zone:
        sheet.warnings.append(
            "The file names both standard and daylight-saving time, and its times were taken as standard."
            " Give `time_zone` if any are in summer."
        )
    if len(named) != 1:
        return readings
    name, sign, hours, minutes = named.pop()
    ahead, is_daylight = ZONES[name]
    # People write PST or CET for a clock that changes, so `time_zone` outranks those.
    if ahead and (options.time_zone or (options.utc_offset in (None, ahead) and not is_daylight)):
        sheet.used_keys.add("utc_offset")
        return readings
    if sign and not ahead:
        ahead = (int(hours) + int(minutes or 0) / 60) * (1 if sign == "+" else -1)
    size = len(readings.times)
    return replace(
        readings, offsets=np.full(size, ahead * _HOUR, float), is_daylight=np.full(size, is_daylight)
    )


def with_counted_hours(
    sheet: Sheet, readings: Readings, days: NDArray[np.datetime64], column: int
) -> Readings:
    """Markets number the hours of the days on which the clocks change from 1 to 23, and from 1 to 25."""
    hours = plain_numbers(sheet.body.column(column))
    if not sheet.options.time_zone:
        if (hours == 25).any() and np.nanmax(hours) == 25:
            cause = "This day has a 25th hour, as on a clock that follows daylight saving."
            raise sheet.error(cause, _ZONE_REMEDY, int(np.argmax(hours == 25)), column)
        return readings
    zone, times, offsets = ZoneInfo(sheet.options.time_zone), readings.times.copy(), readings.offsets.copy()
    for day in np.unique(days[(hours == 23) & ~np.isnat(days)]):
        midnight = _EPOCH + datetime.timedelta(
            int(np.clip(day.astype(np.int64) // SECONDS_PER_DAY, *_DAYS_WITH_RULES))
        )
        before, after = _offset(zone, midnight), _offset(zone, midnight + datetime.timedelta(1))
        if before == after:
            continue
        rows = np.flatnonzero(days == day)
        if np.array_equal(hours[rows], np.arange(1, 25 + (before - after) / _HOUR)):
            times[rows], offsets[rows] = add_seconds(days[rows], hours[rows] * _HOUR), before
            sheet.warnings.append(
                f"The {len(rows)} hours of {time_text(day)} were taken to follow one another."
            )
    return replace(readings, times=times, offsets=offsets)


def standard_times(
    sheet: Sheet, readings: Readings, *, series: bool = True, are_ends: bool = False
) -> NDArray[np.datetime64]:
    """The readings in local standard time. Bare dates, and a series of whole days, keep their dates."""
    options, times = sheet.options, readings.times
    timed = readings.has_clock & ~np.isnat(times)
    offsets = np.where(timed, readings.offsets, np.nan)
    written = ~np.isnan(offsets)
    if not timed.any() or not (written.any() or options.time_zone):
        return times
    sheet.used_keys.update(("time_zone", "utc_offset"))
    seconds = times.astype(np.int64)
    local = None if options.utc_offset is None else options.utc_offset * _HOUR
    if options.time_zone:
        zone = ZoneInfo(options.time_zone)
        bare = timed & ~written
        offsets[bare] = _zone_offsets(zone, seconds[bare], series=series, are_ends=are_ends)
        if local is None:
            year = int(np.clip(times[timed].min().astype("datetime64[Y]").astype(int) + 1970, 1970, 9997))
            local = min(_offset(zone, datetime.datetime(year, month, 1)) for month in (1, 7))
    whole_days = series and not (seconds[timed] % SECONDS_PER_DAY).any()
    if local is None:
        local = _standard_offset(sheet, readings, written, whole_days=whole_days)
    shifts = np.nan_to_num(local - offsets)
    if whole_days and np.abs(shifts).max() <= _HOUR:
        return times
    return add_seconds(times, shifts)


def _standard_offset(sheet: Sheet, readings: Readings, written: Flags, *, whole_days: bool) -> float:
    """The offset of standard time, which is the least of those in the file."""
    offsets = (readings.offsets - readings.is_daylight * _HOUR)[written]
    least = float(offsets.min())
    remedy = (
        "Add `utc_offset`, the hours by which the reservoir's standard time is ahead of UTC (-8 for PST)."
    )
    if offsets.max() - least > _HOUR:
        row = int(np.flatnonzero(written)[np.argmax(offsets != offsets[0])]) % len(sheet.body)
        raise sheet.error("The times are in more than one time zone.", remedy, row)
    span = np.ptp(readings.times[written].astype(np.int64))
    settled = offsets.max() > least or readings.is_daylight.any() or span > 270 * SECONDS_PER_DAY
    if least == 0 == offsets.max() and not readings.is_daylight.any() and not whole_days:
        sheet.warnings.append(
            f"The times are in UTC, which was taken as local standard time. If it is not: {remedy}"
        )
    elif not settled and not whole_days:
        sheet.warnings.append(
            f"The times are all at UTC{least / _HOUR:+g}, which was taken as local standard time."
            " If that is daylight-saving time, add `utc_offset` with the standard one."
        )
    return least


def _offset(zone: ZoneInfo, time: datetime.datetime) -> float:
    return (zone.utcoffset(time) or datetime.timedelta()).total_seconds()


def _zone_offsets(zone: ZoneInfo, seconds: Indices, *, series: bool, are_ends: bool) -> NDArray[np.float64]:
    """The zone's offset at each clock reading. In a series, a reading seen twice is the second time round."""
    days, day_of = np.unique((seconds // SECONDS_PER_DAY).clip(*_DAYS_WITH_RULES), return_inverse=True)
    before, after = (
        np.array([_offset(zone, _EPOCH + datetime.timedelta(day + shift)) for day in days.tolist()])
        for shift in (-0.125, 1.125)
    )
    offsets: NDArray[np.float64] = before[day_of]
    changing = np.flatnonzero((before != after)[day_of]).tolist()
    newest_first = len(seconds) > 0 and seconds[0] > seconds[-1]
    counts, seen = Counter(seconds[changing].tolist()), set()
    for row in reversed(changing) if newest_first else changing:
        time = _EPOCH + datetime.timedelta(seconds=int(seconds[row]))
        again = series and time in seen
        seen.add(time)
        # An hour that ends at 02:00 twice ends the first time on the summer clock.
        if are_ends and not again and counts[int(seconds[row])] > 1:
            time -= datetime.timedelta(seconds=1)
        offsets[row] = _offset(zone, time.replace(fold=int(again)))
    return offsets


def check_no_clock_changes(sheet: Sheet, readings: Readings) -> None:
    """Refuse a series that skips or repeats the hours that daylight saving does, and names no zone."""
    options = sheet.options
    if options.time_zone or not readings.has_clock.any():
        return
    if len(readings.times) < 3 or not np.isnan(readings.offsets).all():
        return
    order = np.argsort(readings.times, kind="stable")
    times = readings.times[order]
    steps = np.diff(times).astype(np.int64)
    step = np.median(steps[steps > 0]) if steps.any() else SECONDS_PER_DAY
    if step > _HOUR:
        return
    years = max(1, int((times[-1] - times[0]).astype(np.int64) / (366 * SECONDS_PER_DAY)))
    for what, odd, first_odd in (
        ("comes twice", np.flatnonzero(steps == 0), 0),
        ("is skipped", np.flatnonzero(steps == step + _HOUR), step),
    ):
        when = times[odd] + np.timedelta64(int(first_odd), "s")
        days, into_day = np.divmod(when.astype(np.int64), SECONDS_PER_DAY)
        month = when.astype("datetime64[M]").astype(np.int64) % 12 + 1
        on_cue = (
            ((days - 3) % 7 == 0)
            & np.isin(month, (3, 4, 9, 10, 11))
            & (into_day >= _HOUR)
            & (into_day <= 3 * _HOUR)
        )
        # A file pasted in twice repeats those hours too, among all its others.
        if on_cue.sum() >= years and (first_odd or on_cue.mean() > 0.1):
            if options.utc_offset is not None:
                sheet.used_keys.add("utc_offset")
                return
            first = int(on_cue.argmax())
            cause = f"{time_text(when[first])} {what}, as on a clock that follows daylight saving."
            remedy = (
                f"{_ZONE_REMEDY} If the file is in standard time all year, say so by giving its `utc_offset`."
            )
            raise sheet.error(cause, remedy, int(order[odd[first] + 1]))
