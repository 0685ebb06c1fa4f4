"""The product on the public traces."""

import numpy as np
import pandas as pd
import pytest

import vccsim

pytestmark = [pytest.mark.real_data, pytest.mark.filterwarnings("ignore::vccsim.VccsimWarning")]

# From a separate prototype of the same model, as means of 10 repeats.
REFERENCE = {"oracle": 0.802, "context-oracle": 0.757, "date-v": 0.624, "random": 0.420}


@pytest.fixture(scope="module")
def paper(real_data, tmp_path_factory):
    trace, out = real_data / "cabspottingdata.tar.gz", tmp_path_factory.mktemp("paper")
    return vccsim.run("paper", trace=trace, policies=list(REFERENCE), out=out)


def test_the_paper_scenario_agrees_with_an_independent_prototype(paper):
    means = paper.summary.groupby("policy").mean(numeric_only=True)
    assert means.mean_expected_reward.to_dict() == pytest.approx(REFERENCE, abs=0.03)
    assert means.candidates_per_task["random"] == pytest.approx(10.8, abs=0.7)
    assert paper.warnings == []


def test_probabilities_match_frequencies(paper):
    replicas = paper.replicas.query("policy == 'random'")
    chance = replicas.success_probability
    assert chance.mean() == pytest.approx(0.85, abs=0.01)
    assert abs((replicas.success - chance).sum()) < 4 * np.sqrt((chance * (1 - chance)).sum())


def test_the_synthetic_traffic_resembles_the_paper_scenarios(real_data, tmp_path):
    def traffic(name, trace):
        speeds = []

        class Watcher(vccsim.Policy):
            default_context = ({"server_speed": [0, 50]},)

            def select(self, offer):
                speeds.append(offer.context[:, 0] * 50)
                return []

        vccsim.run(name, trace=trace, policies=[Watcher], overrides={"repeats": 4}, out=tmp_path / name, jobs=1)
        return np.mean([len(offer) for offer in speeds]), np.concatenate(speeds).mean()

    assert traffic("quickstart", None) == pytest.approx(traffic("paper", real_data / "cabspottingdata.tar.gz"), rel=0.2)


def test_quickstart_runs_on_every_sample_without_further_settings(real_data, tmp_path):
    expected = pd.read_csv(real_data / "samples" / "expected.csv")
    for name in expected.file[expected.refusal.isna()]:
        trace, small = real_data / "samples" / name, {"repeats": 1}
        results = vccsim.run("quickstart", trace=trace, overrides=small, policies=["random"], out=tmp_path / name)
        summary, said = results.summary.iloc[0], " ".join(results.warnings)
        assert summary.tasks >= 100, name
        assert summary.tasks == 6000 or "trace.loop" in said, name
        assert summary.candidates_per_task > 3 or "trace.overlay" in said, name
