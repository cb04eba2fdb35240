import pytest

from opt_model.readers import unit_factor

CFS = 0.028316846592  # 0.3048 cubed
ACRE_FOOT = 1233.48183754752e-6


@pytest.mark.parametrize(
    ("quantity", "size", "spellings"),
    [
        ("flow", 1, "m3/s|m³/s|M3/S|m^3/s|m3 s-1|m³·s⁻¹|cms|cumecs|m3s|cubic metres per second|m3/sec"),
        ("flow", CFS, "cfs|CFS|ft3/s|ft^3/s|cubic feet per second|cusecs|cu. ft/s"),
        ("flow", 1000 * CFS, "kcfs|1000 cfs"),
        ("flow", 1e-3, "L/s|l/s|litres per second"),
        ("flow", 1 / 86.4, "ML/day|ML/d|Ml/d|MLD"),
        ("flow", ACRE_FOOT * 1e6 / 86400, "acre-ft/day|af/d"),
        ("flow", 3785.411784 / 86400, "mgd"),
        ("volume", 1, "hm3|hm³|Mm3|MCM|million m3|10^6 m3|10⁶ m³|GL|million cubic meters"),
        ("volume", 1e-6, "m3|m³"),
        ("volume", 1e-3, "dam3|1000 m3|ML|x1000 m3|m3 x 1000|10^3 m3|thousand m3"),
        ("volume", ACRE_FOOT, "acre-ft|acre-feet|ac-ft|acft|AF|Acre Feet"),
        ("volume", 1000 * ACRE_FOOT, "TAF|kaf|1,000 acre-ft"),
        ("volume", 0.0864, "cms-days"),
        ("elevation", 1, "m|metres|masl|m a.s.l.|mAOD"),
        ("elevation", 0.3048, "ft|feet|ft NGVD29"),
        ("power", 1e-3, "kW"),
        ("price", 1, "per MWh|$/MWh|EUR/MWh|/MWh|MWh"),
        ("price", 10, "c/kWh|cents/kWh"),
        ("price", 1000, "$/kWh|per kWh"),
        ("water_value", 1 / ACRE_FOOT, "$/acre-ft|per acre-ft|USD/AF|acre-ft"),
        ("depth_rate", 1, "mm/day|mm/d"),
        ("depth_rate", 25.4, "in/day"),
        ("depth_rate", 12 / 365.25, "mm/month"),
    ],
)
def test_sizes_follow_from_the_definitions(quantity, size, spellings):
    for spelling in spellings.split("|"):
        assert unit_factor(spelling, quantity) == pytest.approx(size, rel=1e-12), spelling


def test_unknown_and_unsuitable_units_are_refused(refusal):
    assert "not a unit" in refusal(unit_factor, "buckets", "flow")
    assert "measures a level" in refusal(unit_factor, "ft", "flow")
    assert "not a quantity" in refusal(unit_factor, "m", "length")
