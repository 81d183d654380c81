"""A model's choices of covariance, completing model, panel and optimiser."""

from typing import Annotated, Literal, get_args

from msgspec import Meta, structs

from nkpc_engine.errors import InputError
from nkpc_engine.values import Value

BandwidthRule = Literal["andrews", "newey-west", "newey-west-floored", "newey-west-fixed"]
USUAL_RULE: BandwidthRule = "newey-west-fixed"
Effect = Literal["unit", "time"]
Removal = Literal["within", "forward"]
Clustering = Literal["unit", "period", "both"]
KernelName = Literal["bartlett", "parzen", "quadratic-spectral"]


class Covariance(Value, frozen=True):
    """How the moments' long-run covariance is estimated. `lags = L` is a bandwidth of L + 1."""

    kind: Literal["iid", "robust", "hac", "west", "cluster", "driscoll-kraay"] = "hac"
    """In a panel, plain "hac" stands for the kind that suits the model."""
    kernel: KernelName = "bartlett"
    lags: Annotated[int, Meta(ge=0, le=100_000)] | None = None
    bandwidth: Annotated[float, Meta(gt=0, le=100_000)] | BandwidthRule | None = None
    """With neither this nor `lags`, the sample size sets the lags."""
    prewhiten: bool = False
    order: Annotated[int, Meta(ge=0, le=24)] | None = None
    """West's MA order. By default it is the longest lead, and at least 1."""
    centre: bool = False
    small_sample: bool = False
    std_errors: Literal["efficient", "sandwich", "updated"] = "efficient"
    """GMM's errors use the S that weighted the last step, a sandwich with S at the estimate, or that S alone."""
    by: Clustering | None = None
    """The clusters. By default they are the units."""

    def __post_init__(self) -> None:
        if self.lags is not None and self.bandwidth is not None:
            raise InputError("Give the covariance either lags or a bandwidth, not both.")
        if self.kind == "driscoll-kraay" and (self.is_data_driven or self.prewhiten):
            raise InputError(
                "Driscoll and Kraay's errors take a number of lags, and no automatic rule or prewhitening."
            )
        if self.kind != "cluster" and self.by is not None:
            raise InputError(f"by belongs to the kind 'cluster', not '{self.kind}'.")
        if not self.has_kernel and (self.lags is not None or self.bandwidth is not None or self.prewhiten):
            raise InputError(f"lags, bandwidth and prewhiten belong to the kind 'hac', not '{self.kind}'.")
        if self.kind != "west" and self.order is not None:
            raise InputError(f"order belongs to the kind 'west', not '{self.kind}'.")
        if self.bandwidth == USUAL_RULE:  # named or left out, it is one setting
            structs.force_setattr(self, "bandwidth", None)
        if self.kind == "cluster" and self.by is None:
            structs.force_setattr(self, "by", "unit")

    @property
    def has_kernel(self) -> bool:
        return self.kind in ("hac", "driscoll-kraay")

    @property
    def is_clustered(self) -> bool:
        """Whether it sums a panel's moments over units or periods."""
        return self.kind in ("cluster", "driscoll-kraay")

    @property
    def follows_sample_size(self) -> bool:
        return self.has_kernel and self.lags is None and self.bandwidth is None

    @property
    def fixed_bandwidth(self) -> float | None:
        """The bandwidth, if it is stated."""
        if self.lags is not None:
            return self.lags + 1.0
        return None if self.bandwidth is None or isinstance(self.bandwidth, str) else float(self.bandwidth)

    @property
    def is_data_driven(self) -> bool:
        """Whether the residuals choose the bandwidth."""
        return self.bandwidth in ("andrews", "newey-west", "newey-west-floored")

    def bandwidth_for(self, nobs: int, lead: int) -> float | None:
        """The bandwidth in a sample of this size, unless the residuals choose it."""
        return usual_lags(nobs, lead) + 1.0 if self.follows_sample_size else self.fixed_bandwidth

    def require_room(self, nobs: int, lead: int) -> None:
        """Refuse lags that the sample does not hold. As they grow, the standard errors shrink to nothing."""
        if self.kind == "west" and 2 * self.ma_order(lead) >= nobs:
            raise InputError(
                f"The sample of {nobs} observations is too short for West's MA({self.ma_order(lead)}) covariance."
            )
        if (self.fixed_bandwidth or 0) > nobs:
            stated = f"a bandwidth of {self.bandwidth:,g}" if self.lags is None else f"{self.lags:,} lags"
            kind, rows = ("Driscoll-Kraay", "periods") if self.is_clustered else ("HAC", "observations")
            raise InputError(
                f"The {kind} covariance has {stated}, but the sample has only {nobs} {rows}, so the standard "
                f"errors would be far too small. {usual_lags(nobs, lead)} lags are usual here."
            )

    def ma_order(self, lead: int) -> int:
        """West's, for an equation with this longest lead."""
        return max(lead, 1) if self.order is None else self.order


def usual_lags(nobs: int, lead: int = 0) -> int:
    """Newey and West's (1994) ⌊4(T/100)^(2/9)⌋, and never fewer than the longest lead."""
    return max(int(4 * (nobs / 100) ** (2 / 9)), lead)


class Completing(Value, frozen=True):
    """The VAR that forecasts the driving variables. With no variables named, they are the equation's other series."""

    variables: tuple[str, ...] = ()
    lags: Annotated[int, Meta(ge=1, le=24)] | Literal["aic", "bic", "hq"] = 3
    """Three are Fuhrer and Olivei's (2004)."""
    max_lags: Annotated[int, Meta(ge=1, le=24)] = 6
    """The longest VAR that an information criterion considers."""
    joint: bool = True
    """A VAR that is held fixed makes the intervals too narrow."""
    forecasts: Literal["solved", "var-ml"] = "var-ml"
    """Where OI-GMM's instruments come from."""
    maximum: Literal["peak", "highest"] = "highest"
    """Whether FIML keeps to a peak that is not rejected, or reports the highest point even if it is on an edge."""

    @property
    def longest(self) -> int:
        return self.max_lags if isinstance(self.lags, str) else self.lags


class PanelSpec(Value, frozen=True):
    """How a model pools the units of a panel."""

    effects: tuple[Effect, ...] = ("unit", "time")
    """They stand for the constant."""
    removal: Removal | None = None
    """By default, the one that suits the instruments."""
    weights: str | None = None
    """A series term."""
    units: tuple[str, ...] = ()
    """By default all of them."""

    def __post_init__(self) -> None:
        structs.force_setattr(self, "effects", tuple(effect for effect in get_args(Effect) if effect in self.effects))


class Optimiser(Value, frozen=True):
    tolerance: Annotated[float, Meta(ge=1e-12, le=0.1)] = 1e-8
    """Stop when the next step would be about this many standard errors."""
    max_iterations: Annotated[int, Meta(ge=1, le=100_000)] = 500
    starts: Annotated[int, Meta(ge=1, le=1000)] = 16
