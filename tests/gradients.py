"""An analytic gradient against central differences."""

import numpy as np


def check_gradient(model, problem, x, sd=0.1):
    x = x + np.random.default_rng(0).normal(0, sd, len(x))
    gradient, spare = np.empty((2, len(x)))
    assert np.isfinite(model.evaluate(problem, 0, x, gradient))
    up, down = (
        np.array([model.evaluate(problem, 0, row, spare) for row in x + step * np.eye(len(x))])
        for step in (1e-6, -1e-6)
    )
    tolerance = 1e-6 * np.abs(gradient).max()
    np.testing.assert_allclose(gradient, (up - down) / 2e-6, rtol=1e-5, atol=tolerance)
