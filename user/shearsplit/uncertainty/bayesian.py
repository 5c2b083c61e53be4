"""Least squares with a Gaussian prior on each term, for many gathers at once."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The fit of data (..., row, column), whose columns are independent and alike.

    Attributes
    ----------
    design : (..., row, term)
    prior : (..., term)
        The standard deviation of each coefficient before the fit.
    weight : (..., row)
        The inverse of each row's variance; 0 for an empty row.
    precision, covariance : (..., term, term)
        Of the coefficients after the fit.
    solver : (..., term, row)
        The matrix from data to the most probable coefficients.
    """

    design: Array
    prior: Array
    weight: Array
    precision: Array
    covariance: Array
    solver: Array

    @classmethod
    def of(cls, design: Array, prior: Array, weight: Array) -> "LinearFit":
        """Leading axes broadcast."""
        weighted, precision = _normal_equations(design, prior, weight)
        covariance = np.linalg.inv(precision)
        return cls(design, prior, weight, precision, covariance, covariance @ weighted)

    @property
    def leverage(self) -> Array:
        """The fraction (..., row) of each row's noise that the fit follows."""
        return np.vecdot(self.design, self.solver.mT)

    def misfit(self, data: Array) -> Array:
        """The squared residual (..., row), summed over the columns."""
        residual = data - self.design @ (self.solver @ data)
        return np.vecdot(residual, residual)

    def negative_log_marginal_likelihood(self, data: Array, columns: Array) -> Array:
        """Up to a constant, for data that have so many (...) columns that are not zero."""
        size = (((self.solver @ data) / self.prior[..., None]) ** 2).sum(axis=(-2, -1))
        log_determinant = (
            np.linalg.slogdet(self.precision)[1]
            + 2 * np.log(self.prior).sum(axis=-1)
            - np.log(np.where(self.weight > 0, self.weight, 1)).sum(axis=-1)
        )
        return (np.vecdot(self.weight, self.misfit(data)) + size + columns * log_determinant) / 2

    def estimate(self, combination: Array, data: Array, rows: Array) -> tuple[Array, Array]:
        """A combination (..., term) of the coefficients, and its variance, from the chosen rows.

        `data` and `rows` are (..., row).
        """
        weighted, precision = _normal_equations(self.design, self.prior, self.weight * rows)
        response = np.linalg.solve(precision, combination[..., None])[..., 0]
        value = np.vecdot(response, (weighted @ data[..., None])[..., 0])
        return value, np.vecdot(response, combination)


def _normal_equations(design: Array, prior: Array, weight: Array) -> tuple[Array, Array]:
    weighted = (design * weight[..., None]).mT
    return weighted, weighted @ design + np.eye(prior.shape[-1]) / prior[..., None] ** 2
