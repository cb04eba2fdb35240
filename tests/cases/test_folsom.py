from benchmarks import folsom


def test_rules_set_from_the_early_years_follow_the_later_ones(shared):
    record = folsom.read_record(shared / "data/folsom/Folsom_observed_operations.csv")
    scores = folsom.operate(record, folsom.VALIDATION).summary["observed"]
    assert scores["folsom.storage"]["steps"] == 6210
    assert scores["folsom.storage"]["nse"] >= 0.70
    # That of the median release for each date.
    assert scores["folsom.release"]["nse"] > 0.49
