import aoilab
import gymnasium
import numpy
import pytest
from aoilab.gym import TWO_SENSORS, as_policy, as_scheduler
from gymnasium.utils.env_checker import check_env

NAMES = ["aoilab/Schedule-v0", "aoilab/Sample-v0"]


def total_cost(environment, agent, seed):
    (seen, _), cost, truncated = environment.reset(seed=seed), 0.0, False
    while not truncated:
        seen, reward, _, truncated, _ = environment.step(agent(seen))
        cost -= reward
    return cost


@pytest.mark.parametrize("name", NAMES)
def test_the_environments_pass_gymnasiums_check(name):
    check_env(gymnasium.make(name).unwrapped)


@pytest.mark.parametrize("more", [{}, {"protocol.scheme": "iir", "sensor.1.weight": 3}])
def test_the_rewards_of_scheduling_sum_to_the_engines_integral(more):
    cost = total_cost(gymnasium.make(NAMES[0], settings=more), numpy.argmax, seed=5)
    settings = more | {"seed": 5, "warmup": 0}
    run = aoilab.simulate(TWO_SENSORS, settings, scheduler=as_scheduler(numpy.argmax, 2))
    assert cost / 1000 == pytest.approx(run.summary["weighted_age"]["mean"], rel=1e-9)


def test_the_rewards_of_sampling_sum_to_the_engines_integral():
    def agent(seen):
        return int(abs(seen[1]) > 1)

    environment = gymnasium.make(NAMES[1], settings={"protocol.penalty": "age"})
    first_ack = environment.reset(seed=5)[1]["time"]
    settings = {"seed": 5, "warmup": first_ack}
    run = aoilab.simulate("tracking.toml", settings, policy=as_policy(agent, 0.05)).summary
    assert total_cost(environment, agent, 5) / (500 - first_ack) == pytest.approx(
        run["age"]["mean"]
    )
    error = total_cost(gymnasium.make(NAMES[1]), agent, 5) / (500 - first_ack)
    assert error == pytest.approx(run["mse"]["mean"], rel=0.1)


@pytest.mark.parametrize("name", NAMES)
def test_a_vector_is_its_environments_side_by_side(name):
    short = {"duration": 30}
    vector, single = (
        gymnasium.make_vec(name, 3, settings=short),
        gymnasium.make(name, settings=short),
    )
    vector.reset(seed=10), single.reset(seed=12)
    truncated = False
    while not truncated:
        seen, rewards, _, ends, _ = vector.step([0, 1, 1])
        own, reward, _, truncated, _ = single.step(1)
        assert (list(seen[2]), rewards[2], ends[2]) == (list(own), reward, truncated)
    _, rewards, _, ends, _ = vector.step([0, 1, 1])
    assert (rewards[2], ends[2]) == (0, False)
    with pytest.raises(ValueError, match="from 0 to 1"):
        vector.step([0, 1, 2])


def test_baselines_and_refusals():
    baselines = gymnasium.make(NAMES[0]).unwrapped.baselines(20_000)
    assert baselines["age bound"] < baselines["optimum"] < baselines["max-age"]
    with pytest.raises(ValueError, match="needs 2 to 1000 sensors"):
        gymnasium.make(NAMES[0], scenario="tracking.toml")
