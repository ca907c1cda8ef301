"""A testbed for timely remote estimation over noisy channels.

A scenario describes a signal and the link that carries it. `theory`, `simulate` and `run` say how
old and how wrong the receiver's estimate is: by formula, in virtual time and on real sockets.

>>> import aoilab
>>> class Patient(aoilab.Policy):
...     def next_sample(self, state):
...         return state.sampled_at + 1.25
>>> result = aoilab.simulate("tracking.toml", {"duration": 5000}, policy=Patient)
>>> round(result.summary["age"]["mean"], 2)
1.16
"""

from importlib.util import find_spec
from pkgutil import extend_path

from ._native import VERSION, SchedulerState, SenderState
from .answers import run, simulate, sweep, theory
from .commands import fit, optimize, serve
from .parts import Estimator, Policy, Scheduler
from .results import Result, load

# The protobuf package is `aoilab.v1`, and programs that speak the protocol load it from elsewhere.
__path__ = extend_path(__path__, __name__)
__version__ = VERSION
__all__ = [
    "Estimator",
    "Policy",
    "Result",
    "Scheduler",
    "SchedulerState",
    "SenderState",
    "fit",
    "load",
    "optimize",
    "run",
    "serve",
    "simulate",
    "sweep",
    "theory",
]

if find_spec("gymnasium"):
    from . import gym

    gym.register()
