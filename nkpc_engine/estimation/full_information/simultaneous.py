"""The Gaussian likelihood of simultaneous equations, with Σ concentrated out."""

import numpy as np

from nkpc_engine.arrays import Array, cholesky, qr_triangle, solve
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.estimation.optimisers.search import Derivatives
from nkpc_engine.model.collinearity import TOLERANCE, unit_columns
from nkpc_engine.model.design import Design
from nkpc_engine.model.equation import Equation


class Simultaneous:
    """A design's n equations, treated as one whose M coefficients are those of each equation in turn."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.equations = (design.equation, *design.other_equations)
        terms = tuple(term for equation in self.equations for term in equation.terms)
        formulas = tuple(formula for equation in self.equations for formula in equation.formulas)
        self.stacked = Equation(terms, formulas, design.parameters)
        self.endogenous = tuple(equation.dependent for equation in self.equations)
        self.predetermined = tuple(term for term in dict.fromkeys(terms) if term not in self.endogenous)
        self.y, self.x = design.matrix(self.endogenous), design.matrix(self.predetermined)
        self._owner = np.repeat(np.arange(len(self.equations)), [len(equation.terms) for equation in self.equations])
        self._owned = np.eye(len(self.equations))[self._owner]  # (M, n)
        self._is_y = np.array([[term == variable for variable in self.endogenous] for term in terms], float)
        self._is_x = np.array([[term == variable for variable in self.predetermined] for term in terms], float)
        self._w = design.matrix(terms)
        self._triangle = qr_triangle(self._w) / np.sqrt(design.nobs)

        # One equation may hold a difference and another its two lags, so X need not have full rank.
        left, values, _ = np.linalg.svd(unit_columns(self.x), full_matrices=False)
        self.basis = left[:, values > TOLERANCE]
        self.predetermined_rank = self.basis.shape[1]
        unexplained = self.y - self.basis @ (self.basis.T @ self.y)
        self._scales = np.sqrt((unexplained**2).mean(axis=0))
        self._floor = float(np.linalg.slogdet(unexplained.T @ unexplained / design.nobs).logabsdet)

    @property
    def unrestricted(self) -> float:
        """The log likelihood of the unrestricted reduced form."""
        return float(-self.design.nobs / 2 * (len(self.endogenous) * (1 + np.log(2 * np.pi)) + self._floor))

    @property
    def two_stage(self) -> Array:
        """A for which |A c(θ)|² is the sum of the equations' 2SLS objectives."""
        return self._by_equation(self.basis.T @ self._w)

    @property
    def ordinary(self) -> Array:
        """The same for OLS."""
        return self._by_equation(self._triangle * np.sqrt(self.design.nobs))

    def structure(self, theta: Array) -> tuple[Array, Array]:
        """B (n, n) and Γ (n, k)."""
        rows = self._owned.T * self.stacked.coefficients(theta)
        return rows @ self._is_y, rows @ self._is_x

    def likelihood_ratio(self, coefficients: Array, samples: Rows) -> Derivatives:
        """T log det Σ - 2T log |det B|, less its unrestricted minimum, with exact derivatives in the coefficients."""
        nobs, owner, terms = self.design.nobs, self._owner, self._triangle
        columns = coefficients[:, :, None] * self._owned
        residuals, current = terms @ columns, columns.mT @ self._is_y
        covariance, identity = residuals.mT @ residuals, np.eye(len(self.equations))[None]
        precision, cross = solve(covariance, identity), terms.T @ residuals
        value = np.linalg.slogdet(covariance).logabsdet - 2 * np.linalg.slogdet(current).logabsdet - self._floor
        # Entry (k, l) of each pairs coefficient k's series with coefficient l's equation.
        fit, jacobian = (cross @ precision)[:, :, owner], (self._is_y @ solve(current, identity))[:, :, owner]
        unexplained = terms.T @ terms - cross @ precision @ cross.mT
        hessian = precision[:, owner][:, :, owner] * unexplained - fit * fit.mT + jacobian * jacobian.mT
        return nobs * value, 2 * nobs * np.diagonal(fit - jacobian, axis1=1, axis2=2), 2 * nobs * hessian

    def covariance(self, theta: Array) -> Array:
        """(X̂'(Σ⁻¹ ⊗ I)X̂)⁻¹, where X̂ has the restricted reduced form's fit in place of each endogenous variable."""
        current, given = self.structure(theta)
        residuals = self.y @ current.T + self.x @ given.T
        fitted = qr_triangle(self._w - solve(current, residuals.T).T @ self._is_y.T)
        whitening = solve(cholesky(residuals.T @ residuals / len(residuals)), self._owned.T)
        slopes = (whitening[:, None] * fitted).reshape(-1, len(self._owner)) @ self.stacked.linearised(theta)[1]
        triangle = qr_triangle(slopes)
        if not (np.abs(np.diag(triangle)) > 1e-7 * np.linalg.norm(slopes, axis=0)).all():
            return np.full_like(triangle, np.nan)
        inverse = np.linalg.inv(triangle)
        covariance: Array = inverse @ inverse.T
        return covariance

    def has_lost_a_dependent(self, theta: Array) -> bool:
        """Whether some equation's coefficients have run off, so that its left side no longer matters."""
        sizes = np.abs(self.structure(theta)[0]) * self._scales
        return bool((np.diag(sizes) < 1e-5 * sizes.max(axis=1)).any())

    def _by_equation(self, matrix: Array) -> Array:
        blocks: Array = (self._owned / self._scales).T[:, None] * matrix
        return blocks.reshape(-1, len(self._owner))
