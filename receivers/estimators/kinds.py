"""The kinds of `csi` that a manifest can name."""

from channels.user_code.kinds import Kinds
from receivers.estimators import contracts  # noqa: F401 (it registers them)
from receivers.estimators.base import Estimator

ESTIMATORS: Kinds[Estimator] = Kinds(
    "csi",
    {
        "perfect": "receivers.estimators.base:Perfect",
        "ls": "receivers.estimators.frequency_fit.ls:LeastSquares",
        "pilots": "receivers.estimators.frequency_fit.wiener:PilotsOnly",
        "interpolated": "receivers.estimators.frequency_fit.wiener:Interpolated",
        "taps": "receivers.estimators.frequency_fit.taps:Taps",
        "taps-dd": "receivers.estimators.frequency_fit.taps:DecisionDirectedTaps",
        "moving-taps": "receivers.estimators.frequency_fit.moving_taps:MovingTaps",
        "spike": "receivers.estimators.time_fit.spike:Spike",
    },
    papers={
        "per-subcarrier": "receivers.estimators.frequency_fit.per_subcarrier:PerSubcarrier",
        "empirical": "receivers.estimators.frequency_fit.empirical:Empirical",
        "rls": "receivers.estimators.frequency_fit.rls:Rls",
        "reesnet": "receivers.estimators.networks.reesnet:ReEsNet",
        "structnet-ce": "receivers.estimators.networks.structnet_ce:StructNetCe",
        "bem": "receivers.estimators.time_fit.bem:Bem",
    },
    other_names={"lmmse": "interpolated"},
    base=Estimator,
)
