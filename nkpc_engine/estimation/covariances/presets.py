"""Other packages' covariance conventions, so that a colleague's numbers can be matched."""

from typing import NamedTuple

from nkpc_engine.model.settings import Covariance

_USUAL_LAGS = 4


class Preset(NamedTuple):
    conventions: Covariance
    note: str
    """What the user must still carry over, in that package's terms."""
    has_own_bandwidth: bool = False

    def applied_to(self, current: Covariance) -> Covariance:
        """The package's conventions, keeping the choices that it leaves to its user."""
        if self.has_own_bandwidth:
            return self.conventions
        if current.kind in ("iid", "robust"):
            return self.conventions.replace(kind=current.kind)
        # Their automatic rules are not ours, so a match needs a stated bandwidth.
        lags = _USUAL_LAGS if current.fixed_bandwidth is None else current.lags
        bandwidth = current.bandwidth if lags is None else None
        return self.conventions.replace(kernel=current.kernel, lags=lags, bandwidth=bandwidth)


_SANDWICH = Covariance(std_errors="sandwich")

PRESETS = {
    "Stata ivreg2": Preset(
        Covariance(), "Efficient errors and uncentred moments. Its bw() is the bandwidth: one more than the lags."
    ),
    "Stata ivregress": Preset(_SANDWICH, "Sandwich errors and uncentred moments. The number in its hac is the lags."),
    "R gmm": Preset(
        Covariance(kernel="quadratic-spectral", bandwidth="andrews", prewhiten=True, centre=True, std_errors="updated"),
        "The defaults of gmm(). A number given as its bw is the bandwidth: one more than the lags.",
        has_own_bandwidth=True,
    ),
    "gretl": Preset(
        _SANDWICH,
        "Sandwich errors; its hac_lag is the lags. Its tsls errors need T/(T−p) unless they are HAC. Its two-step GMM "
        "matches only if started from 2SLS weights.",
    ),
    "linearmodels": Preset(
        _SANDWICH, "Sandwich errors. Its Bartlett or Parzen bandwidth is the lags, and its CUE centres the moments."
    ),
    "EViews": Preset(
        Covariance(),
        "Its bandwidth is one more than the lags. Its other conventions are not reproduced, so figures may differ.",
    ),
}
