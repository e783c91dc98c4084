from types import SimpleNamespace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coupler_hydro.calibration.stages import River


@given(st.integers(0, 10**6))
def test_no_later_search_changes_the_flow_that_judged_an_earlier_one(seed):
    generator, count = np.random.default_rng(seed), 12
    downstream = [*(generator.integers(index + 1, count) for index in range(count - 1)), -1]
    reaches = np.eye(count, dtype=bool)
    for index in reversed(range(count - 1)):
        reaches[index] |= reaches[downstream[index]]
    sites = generator.choice(count, 4, replace=False)
    targets = [
        SimpleNamespace(site=s, record=SimpleNamespace(is_flow=generator.random() < 0.7)) for s in sites
    ]
    labels = generator.integers(0, 7, count)
    regions = {str(label): np.flatnonzero(labels == label).tolist() for label in set(labels)}

    judged, searched = [], []
    for stage in River(downstream, targets).stages(regions):
        land = [index for own in stage.regions.values() for index in own]
        own_sites = [judge.site for judge in stage.judges]
        assert not reaches[np.ix_(land, judged)].any()
        between = reaches[land].any(axis=0) & reaches[:, own_sites].any(axis=1)
        assert stage.changing == set(np.flatnonzero(between))
        judged, searched = judged + own_sites, searched + land
    assert sorted(searched) == np.flatnonzero(reaches[:, sites].any(axis=1)).tolist()
    assert sorted(judged) == sorted(sites)
