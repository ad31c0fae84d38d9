import numpy as np
import pytest
import torch

from models.detector import Rule
from monitor.alarms.rules.paper import PaperState, follow, rules_of, stage_of
from monitor.base.records import blank
from monitor.engine.monitor import Monitor
from scada.times import DAY
from tests.methods.farm import BEARING, NOW
from tests.small_farm import FARM, FARM_TEXT, as_frame, command, watch
from training.methods import cgan
from training.methods.distributions import wasserstein_check
from training.methods.epochs import seeded
from training.methods.method import Options
from training.methods.single_target import Examples


def examples(rows):
    """The target's mean and its spread both grow with the condition's last hour."""
    conditions = torch.rand(rows, 4, 1)
    last = conditions[..., 0][:, -1:]
    return Examples(conditions, (0.3 + 0.4 * last + (0.02 + 0.1 * last) * torch.randn(rows, 1)).expand(-1, 4))


@pytest.mark.slow
def test_the_gan_recovers_a_known_conditional_spread():
    spreads = []
    with seeded(2):
        generator, _ = cgan.fit_network(examples(4000), examples(256), Options(epochs=18), lambda _: None)
        for condition in (0.15, 0.85):
            conditions = torch.rand(200, 4, 1)
            conditions[:, -1] = condition
            samples = generator(conditions).detach()
            assert samples.mean().item() == pytest.approx(0.3 + 0.4 * condition, abs=0.04)
            spreads.append(samples.std(1).mean().item())
    assert spreads == pytest.approx([0.035, 0.105], rel=0.4)
    assert spreads[1] > 1.4 * spreads[0]


def test_the_chosen_epoch_is_the_best_of_those_with_spread_and_no_overfitting():
    collapsed, overfitted = cgan.Epoch(0.001, 0.001, 0.0005), cgan.Epoch(0.0005, 0.0015, 0.03)
    good, worse = cgan.Epoch(0.0017, 0.0011, 0.03), cgan.Epoch(0.002, 0.002, 0.03)
    assert cgan.chosen_epoch([collapsed, worse, overfitted, good]) == 3
    assert cgan.chosen_epoch([cgan.Epoch(0.01, 0.1, 0.0), collapsed]) == 1


def test_six_of_seven_scored_hours_raise_the_alarm():
    def stages_of(hours):
        [state], [rule], stages = blank(PaperState, 1), rules_of(Rule(np.array([[1.0], [np.inf]]), 6, 7), 1), ""
        for hour in hours:
            follow(state, rule, indicator={"x": 2.0, ".": 0.0, "-": np.nan}[hour])
            stages += str(stage_of(state, rule))
        return stages

    assert stages_of("xxx.xxx.") == "00000020"
    assert stages_of("xxx..xxx") == "00000000"
    assert stages_of("xxx--xxx") == "00000002"


def test_clusters_expose_a_model_that_is_right_only_overall():
    random = np.random.default_rng(0)
    load = random.random(1000)
    observed, conditions = 40 + 30 * load, np.column_stack([load, load])
    right, shuffled = (wasserstein_check(conditions, observed, s[:, None]) for s in (observed + 1, observed[::-1]))
    assert (right["wasserstein"], right["wasserstein_by_cluster"]) == (1, [1] * 5)
    assert shuffled["wasserstein"] == 0
    assert min(shuffled["wasserstein_by_cluster"]) > 4


@pytest.mark.parametrize("indicator", ["point", "distributional"])
def test_an_indicator_is_standardised_on_healthy_hours(trained, records, indicator):
    model = trained("cgan", indicator="point") if indicator == "point" else trained("cgan")
    bearing = FARM.position(BEARING)
    health = watch(Monitor(model), records["S01"].between(NOW - 40 * DAY, NOW)).health
    own, residual = (part[health.scored[:, bearing], bearing] for part in (health.indicator, health.residual))
    assert (own.mean(), own.std()) == pytest.approx((0, 1), abs=0.2)
    assert health.anomaly[:, bearing].mean() < 0.02
    assert (np.corrcoef(own, residual)[0, 1] > 0.999999) == (indicator == "point")


def test_targets_on_the_command_line(records, tmp_path):
    as_frame({"S01": records["S01"].between(NOW - 40 * DAY, NOW)}).to_csv(tmp_path / "records.csv", index=False)
    (tmp_path / "farm.toml").write_text(FARM_TEXT)
    train = ["train", "records.csv", "--farm", "farm.toml", "--out", "model", "--method", "lstm", "--epochs", 1]
    done = command(*train, "--target", "gearbox_oil", "--target", "hydraulic_oil", "--members", 3, cwd=tmp_path)
    assert all(word in done.stdout for word in ("gearbox_oil", "hydraulic_oil", "wasserstein"))
    assert BEARING not in done.stdout
    assert "--members means nothing to lstm" in done.stderr
    assert "has no component" in command(*train, "--target", "power", cwd=tmp_path, ok=False).stderr
