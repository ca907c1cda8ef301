import subprocess
import sys
import threading
import traceback

import aoilab
import pytest

LIVE = {"duration": 20, "live.speed": 10}
THREE = {"flows": 3, "protocol.scheme": "fr"}


class Patient(aoilab.Policy):
    def next_sample(self, state):
        return state.sampled_at + 1.25


class OnError(aoilab.Policy):
    def next_sample(self, state):
        return state.now + (0 if abs(state.value - state.estimate) >= 1 else 0.05)


class Oldest(aoilab.Scheduler):
    def next_sensor(self, state):
        return state.flows[state.ages.index(max(state.ages))]


class Latest(aoilab.Estimator):
    def estimate(self, sampled_at, value):
        return value


class Faulty(aoilab.Policy):
    def next_sample(self, state):
        return 1 / (state.now < 5)


def means(result):
    return [result.summary[key] for key in ["age", "mse"]]


@pytest.mark.parametrize(
    ("part", "common", "built_in"),
    [
        (
            {"policy": Patient},
            {"flows": 2, "receiver.processing_jitter": 0.7},
            {"protocol.waiting": "threshold", "protocol.threshold": 1.25},
        ),
        ({"policy": OnError}, {}, {"protocol.waiting": "error", "protocol.error_threshold": 1}),
        ({"scheduler": Oldest}, THREE, {"sharing.access": "max-age"}),
        ({"estimator": Latest}, {"protocol.waiting": "zero"}, {}),
    ],
)
def test_a_part_gives_the_built_in_ones_result(part, common, built_in):
    own = aoilab.simulate("tracking.toml", common, **part)
    assert means(own) == means(aoilab.simulate("tracking.toml", common | built_in))


def test_the_same_class_runs_in_a_sweep_and_live_beside_its_own_twin():
    live = aoilab.run("tracking.toml", LIVE, policy=Patient).summary
    assert (
        live["twin"]["age"] == aoilab.simulate("tracking.toml", LIVE, policy=Patient).summary["age"]
    )
    assert 1 < live["age"]["mean"] < 2.5
    points = aoilab.sweep("tracking.toml", vary={"channel.crossover": [0]}, policy=Patient).points
    assert points["age"][0] == pytest.approx(1.125, rel=1e-2)


@pytest.mark.parametrize("answer", [aoilab.simulate, aoilab.run])
def test_an_exception_ends_the_run_with_its_traceback(answer):
    threads = threading.active_count()
    with pytest.raises(ZeroDivisionError) as raised:
        answer("tracking.toml", {"duration": 1e5}, policy=Faulty)
    assert traceback.extract_tb(raised.tb)[-1].name == "next_sample"
    assert threading.active_count() <= threads


def test_a_wrong_answer_is_refused():
    class Absent(aoilab.Scheduler):
        def next_sensor(self, state):
            return 7

    with pytest.raises(ValueError, match="returned 7"):
        aoilab.simulate("tracking.toml", THREE, scheduler=Absent)
    with pytest.raises(TypeError, match="not an instance"):
        aoilab.simulate("tracking.toml", policy=Patient())


def test_a_node_runs_only_the_part_that_it_was_started_with(request):
    policy = "class Patient(aoilab.Policy):\n def next_sample(s, t): return t.sampled_at + 1.25\n"
    nodes = []
    for role, part in [("sender", "policy=Patient"), ("channel-proxy", ""), ("receiver", "")]:
        script = f"import aoilab\n{policy}aoilab.serve({role!r}, '127.0.0.1:0', {part})"
        node = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True)
        request.addfinalizer(node.kill)
        nodes.append(node.stdout.readline().split()[-1])
    assert aoilab.run("tracking.toml", LIVE, policy=Patient, nodes=nodes).summary["age"]["mean"] > 1
    with pytest.raises(ValueError, match="has no .own:OnError"):
        aoilab.run("tracking.toml", LIVE, policy=OnError, nodes=nodes)
