import json
import signal
import subprocess
import sys
import threading
import time

import aoilab
import numpy
import pandas
import pytest

SHORT = {"duration": 2000}


def command(*arguments, **options):
    return subprocess.run(
        [sys.executable, "-m", "aoilab", *arguments],
        capture_output=True,
        text=True,
        check=False,
        **options,
    )


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_result_is_the_command_lines():
    assert command("init", "mine.toml").returncode == 0
    printed = command("simulate", "mine.toml", "--set", "duration=2000", "--json", "--out", "a")
    result = aoilab.simulate("mine.toml", SHORT)
    assert result.summary == json.loads(printed.stdout)
    pandas.testing.assert_frame_equal(result.updates, aoilab.load("a").updates)
    result.save("b")
    pandas.testing.assert_frame_equal(result.updates, aoilab.load("b").updates)
    assert "Signal and estimate" in result._repr_html_()


def test_the_command_runs_live_on_processes_of_its_own():
    command("init", "mine.toml")
    done = command("run", "mine.toml", "--set", "duration=20", "--json")
    assert json.loads(done.stdout)["status"] == "complete", done.stderr


def test_a_scenario_can_be_a_dict():
    scenario = {
        "duration": numpy.int64(100),
        "source": {"theta": 0.01},
        "quantizer.bits": 5,
        "code": {"length": 7},
        "channel": {"bit_time": 0.05, "crossover": 0.1},
        "receiver": {"processing_time": 0.15},
    }
    assert aoilab.theory(scenario).summary["mse_paper"] == pytest.approx(0.83099, rel=1e-4)
    assert aoilab.optimize(scenario, max_beta=0.2).summary["bits"] == 5


def test_bad_input_is_a_value_error_with_the_commands_message():
    for function in [aoilab.theory, aoilab.simulate, aoilab.run, aoilab.optimize]:
        with pytest.raises(ValueError, match="did you mean `channel.loss`"):
            function("tracking.toml", {"channel.los": 0.1})
    with pytest.raises(ValueError, match="duration: nan"):
        aoilab.simulate("tracking.toml", {"duration": float("nan")})
    with pytest.raises(ValueError, match="none.toml"):
        aoilab.simulate("none.toml")
    with pytest.raises(ValueError, match="summary.json"):
        aoilab.load(".")


def test_a_sweep_is_a_table():
    vary = {"protocol.scheme": ["iir", "fr"], "channel.crossover": numpy.array([0.1, 0.4])}
    points = aoilab.sweep("tracking.toml", vary=vary, by="theory").points
    assert list(points["protocol.scheme"]) == ["iir", "iir", "fr", "fr"]
    assert points["theory_mse_paper"][2] == pytest.approx(0.77898, rel=1e-4)


def test_a_series_or_an_array_can_be_the_signal():
    values = numpy.random.default_rng(1).normal(size=900).cumsum()
    dated = pandas.Series(values, pandas.date_range("2020-01-01", periods=900, freq="s"))
    first, second = (aoilab.simulate("tracking.toml", signal=it).summary for it in [values, dated])
    assert first["mse"] == second["mse"] and first["duration"] == 899
    assert aoilab.fit(dated).summary["sigma"] == pytest.approx(1, rel=0.15)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no pthread_kill")
def test_other_threads_run_meanwhile_and_ctrl_c_ends_the_work():
    # A shell's background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    main = threading.get_ident()
    threading.Timer(0.5, signal.pthread_kill, [main, signal.SIGINT]).start()
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        aoilab.simulate("tracking.toml", {"duration": 1e9})
    assert time.monotonic() - began < 20


def test_the_package_does_not_hide_the_protobuf_modules(tmp_path):
    (tmp_path / "aoilab/v1").mkdir(parents=True)
    (tmp_path / "aoilab/v1/data_pb2.py").write_text("")
    program = f"import sys; sys.path.append({str(tmp_path)!r}); import aoilab.v1.data_pb2"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_a_long_run_keeps_its_updates_on_disk():
    result = aoilab.simulate("tracking.toml", {"duration": 600_000, "warmup": 0})
    assert (result.folder / "updates.csv").stat().st_size > 1e7
    assert len(result.updates) == result.summary["counts"]["delivered"] > 1e6
    assert result.updates["time"].is_monotonic_increasing
