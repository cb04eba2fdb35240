import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from opt_model.analyses.compare.comparison import paired, share_removed


@settings(max_examples=200)
@given(st.integers(0, 10_000), st.integers(2, 30), st.floats(0.05, 1), st.floats(0.05, 2), st.booleans())
def test_the_share_removed_and_the_risk_removed_agree_on_whether_anything_changed(
    seed, members, changed, factor, shared_years
):
    rng = np.random.default_rng(seed)
    before = rng.lognormal(-12, 1.5, (members, 3))
    after = before * np.where(
        rng.random((members, 1)) < changed, factor * rng.lognormal(0, 0.3, before.shape), 1
    )
    removed = paired(before, after, shared_years)
    share = share_removed(before, after, removed, shared_years)
    assert share.low <= share.estimate <= share.high
    assert (share.low > 0, share.high < 0) == (removed.low > 0, removed.high < 0)
