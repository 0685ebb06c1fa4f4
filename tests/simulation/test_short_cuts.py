"""What only saves time or memory changes no result."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.simulation.any_options import ANY_OPTIONS, two_rsus, with_backups
from tests.support import SMALL_CITY, parked, simulate, spy
from vccsim import Policy
from vccsim.api import resolve_scenario
from vccsim.simulation import oracles
from vccsim.simulation.engine.clock import Clock, Timer
from vccsim.simulation.world.layout import layout_of
from vccsim.simulation.world.world import World


def assert_same_records(one, other):
    for table in ("tasks", "replicas", "summary"):
        frames = (getattr(results, table).drop(columns="policy") for results in (one, other))
        pd.testing.assert_frame_equal(*frames, rtol=1e-9, atol=1e-9)


@settings(max_examples=12)
@given(options=ANY_OPTIONS, after_s=st.sampled_from([0, 0.6]), rate=st.sampled_from([0.3, 2]))
def test_running_ahead_while_all_is_quiet_equals_an_event_for_every_stage(tmp_path_factory, options, after_s, rate):
    folder = tmp_path_factory.mktemp("run")
    scenario = two_rsus(folder) | options | {"tasks.rate_per_s": rate}

    def choose(offer):
        return with_backups(after_s)(offer)[: 1 + offer.task % 3]

    quick, slow = spy(choose, "all"), spy(choose, "all")
    results = simulate(folder, scenario, quick)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Clock, "is_quiet_until", lambda *_: False)
        patch.setattr(Clock, "skip_to", lambda *_: False)
        assert_same_records(results, simulate(folder, scenario, slow))
    for one, other in zip(quick.events, slow.events, strict=True):
        assert (type(one), one.task) == (type(other), other.task)
        np.testing.assert_allclose(one.context, other.context, atol=1e-9)


def test_the_clock_skips_only_to_a_time_before_all_that_is_due():
    clock, happened = Clock(), []
    Timer(clock, 5, lambda _: clock.ready.append(lambda: happened.append(clock.now)))
    assert clock.skip_to(4) and not clock.skip_to(5) and clock.now == 4
    clock.ready.append(lambda: happened.append("first"))
    assert not clock.skip_to(4.5)
    clock.run()
    assert happened == ["first", 5]


@pytest.mark.parametrize("queue", ["none", "fifo"])
def test_a_policy_that_does_not_listen_has_the_records_of_one_that_does(tmp_path, queue):
    class Deaf(Policy):
        def select(self, offer):
            return with_backups(0.6)(offer)

    scenario = SMALL_CITY | {"tasks.count": 400, "servers.queue": queue, "servers.unreliable.share": 0.5}
    heard = simulate(tmp_path, scenario, spy(with_backups(0.6)))
    assert_same_records(simulate(tmp_path, scenario, Deaf), heard)
    assert heard.replicas.outcome.nunique() > 2 and (heard.replicas.after_s > 0).any()


@pytest.mark.parametrize(("vehicles", "tasks"), [(3, 10_000), (8, 5000)])
def test_the_context_oracles_sample_shrinks_in_dense_traffic(tmp_path, monkeypatch, vehicles, tasks):
    monkeypatch.setattr(oracles, "SAMPLE_CANDIDATES", 40_000)
    crowd = parked(tmp_path, far=(900, 0), **{f"v{n}": (10 * n, 0) for n in range(vehicles)})
    scenario = resolve_scenario(crowd | {"rsus.at": [[0, 0]]}, None, None)
    assert oracles.sample_size(World(scenario, layout_of(scenario), 0)) == tasks
