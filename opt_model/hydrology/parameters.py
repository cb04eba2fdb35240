"""A fitted generator as a JSON file."""

import json
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.hydrology.generator import InflowGenerator, Site
from opt_model.hydrology.parma import STATES, Parma, Persistence
from opt_model.hydrology.quantiles import KNOTS, SCORES, SeasonalQuantiles
from opt_model.hydrology.separation import FALL_DAYS, RISE_DAYS
from opt_model.hydrology.storm_fitting import LARGEST_SPELLS, LARGEST_WETNESS
from opt_model.hydrology.storm_sizes import ALTERNATIVES, LARGEST_TAIL_SHAPE, StormSizes
from opt_model.hydrology.storms import SHAPE_CLASSES, Limb, SiteStorms, Storms

FORMAT = 1


def _text(value: Any, indent: str = "") -> str:
    """JSON with a row of numbers to a line. Every digit is kept, so that the file draws the same flows."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{inner}{json.dumps(key)}: {_text(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if (isinstance(value, tuple) and value) or (isinstance(value, np.ndarray) and value.ndim > 1):
        return "[\n" + ",\n".join(inner + _text(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value.tolist() if isinstance(value, np.ndarray) else value, allow_nan=False)


def generator_json(generator: InflowGenerator) -> str:
    """The fitted parameters, which `load_generator` reads. They hold no recorded flows."""
    return _text({"format": FORMAT, "generator": generator}) + "\n"


def load_generator(path: str | Path) -> InflowGenerator:
    """Read a `generator.json` that `opt-model inflows` wrote."""
    remedy = "Name a generator.json that `opt-model inflows` wrote."
    try:
        document = json.loads(Path(path).read_text(encoding="utf-8-sig"))
        if (version := document["format"]) != FORMAT:
            remedy = "Fit the generator again with this release."
            raise ValueError(f"it has format {version}, and this release reads {FORMAT}")
        return _generator(document["generator"])
    except OSError as error:
        raise InputError(Fault(f"The file cannot be read ({error.strerror}).", remedy, str(path))) from error
    except (ValueError, TypeError, LookupError, RecursionError, OverflowError) as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            Fault(f"These are not a generator's parameters: {reason}.", remedy, str(path))
        ) from error


def _array(
    part: dict[str, Any], key: str, shape: tuple[int, ...], low: float = -np.inf, high: float = np.inf
) -> Floats:
    values = np.array(part[key], dtype=float)
    if values.shape != shape:
        raise ValueError(f"{key!r} has the shape {values.shape}, not {shape}")
    if not (np.isfinite(values) & (values >= low) & (values <= high)).all():
        raise ValueError(f"{key!r} must be finite, and from {low:g} to {high:g}")
    return values


def _number(part: dict[str, Any], key: str, low: float = -np.inf, high: float = np.inf) -> float:
    return float(_array(part, key, (), low, high))


def _generator(part: dict[str, Any]) -> InflowGenerator:
    sites = tuple(_site(site) for site in part["sites"])
    count = len(sites)
    parma = Parma(
        tuple(_persistence(site) for site in part["parma"]["sites"]),
        _array(part["parma"], "correlation", (12, count, count), -1.001, 1.001),
    )
    np.linalg.cholesky(parma.correlation)
    storms = None
    if part["storms"] is not None:
        each = tuple(_site_storms(site) for site in part["storms"]["sites"])
        storms = Storms(each, _array(part["storms"], "positions", (count, count), -100, 100))
    if {len({site.name for site in sites}), len(parma.sites), len((storms or parma).sites)} != {count}:
        raise ValueError("its parts do not list the same sites")
    return InflowGenerator(sites, parma, storms, tuple(map(str, part["warnings"])))


def _site(part: dict[str, Any]) -> Site:
    quantiles = SeasonalQuantiles(
        _array(part["quantiles"], "flows", (KNOTS, len(SCORES))),
        _array(part["quantiles"], "dry_share", (KNOTS,), 0, 1.001),
    )
    return Site(
        str(part["name"]), quantiles, _number(part, "record_years", 1), _number(part, "median_annual_flood")
    )


def _persistence(part: dict[str, Any]) -> Persistence:
    persistence = Persistence(_array(part, "weights", (12, STATES)), _array(part, "noise", (12,), 1e-6))
    if persistence.yearly_carryover() >= 1:
        raise ValueError("its 'weights' make flows drift without limit")
    return persistence


def _site_storms(part: dict[str, Any]) -> SiteStorms:
    sizes = part["sizes"]
    return SiteStorms(
        _array(part, "rate", (12,), 0, 1),
        _number(part, "wetness", -LARGEST_WETNESS, LARGEST_WETNESS),
        _number(part, "spells", 0, LARGEST_SPELLS),
        StormSizes(
            _number(sizes, "threshold", 0),
            _array(sizes, "log_scale", (5,), -50, 50),
            _number(sizes, "common_shape", -1, 1),
            _number(sizes, "rare_shape", -1, 1),
            int(_number(sizes, "storms_seen", 1)),
            _number(sizes, "tail_shape", 0, LARGEST_TAIL_SHAPE),
            _array(sizes, "alternatives", (ALTERNATIVES, 7), -50, 50),
        ),
        _limb(part["rise"], RISE_DAYS),
        _limb(part["fall"], FALL_DAYS),
    )


def _limb(part: dict[str, Any], days: int) -> Limb:
    return Limb(_array(part, "classes", (SHAPE_CLASSES, days), 0, 1), _number(part, "sharpening", -1, 1))
