"""What a user would write today: SciPy's L-BFGS-B on the phases, with an analytic FFT gradient.

It shares no code with seqfarm.
"""

import time

import numpy as np
from scipy.fft import fft, ifft, next_fast_len
from scipy.optimize import minimize

OPTIONS = {"maxiter": 10**6, "maxfun": 10**6, "gtol": 0}


def objective(problem, p=2):
    """Return a function of the phases that gives (value, gradient, excess)."""
    M, N, weights = problem.M, problem.N, problem.weight_vector()
    length = next_fast_len(N + int(np.flatnonzero(weights)[-1]))
    mask = np.zeros((M, M, length)) if not problem.plain_isl else None
    if mask is not None:
        lags = np.flatnonzero(weights)
        mask[..., lags] = mask[..., -lags] = weights[lags]
        mask[range(M), range(M), 0] = 0

    def flat(spectra):
        ripple = (spectra.real**2 + spectra.imag**2).sum(axis=0) - M * N
        value = ripple @ ripple / length
        return value, ripple * spectra, value

    def pairs(spectra):
        lags = ifft(spectra[:, None] * spectra.conj(), overwrite_x=True)
        power = mask * (lags.real**2 + lags.imag**2)
        slope = mask
        value = excess = power.sum()
        if problem.objective == "psl":  # the log of the l_p norm
            top = power.max()
            slope = mask * (power / top) ** (p // 2 - 1)
            total = (slope * power).sum()
            value, slope, excess = (
                np.log(top) + np.log(total / top) * 2 / p,
                slope / total,
                top**0.5,
            )
        return value, (fft(slope * lags, overwrite_x=True) * spectra).sum(axis=1), excess

    def evaluate(phases):
        x = np.exp(1j * phases.reshape(M, N))
        value, pull, excess = (flat if mask is None else pairs)(fft(x, length))
        return value, 4 * (x.conj() * ifft(pull, overwrite_x=True)[:, :N]).imag.ravel(), excess

    return evaluate


def solve(problem, x, seconds):
    """Return (seconds, excess) after each evaluation, up to a stall, 1e-10, or `seconds`."""
    began, trace, phases = time.perf_counter(), [], np.angle(x).ravel()
    peak = problem.objective == "psl"

    def stop(intermediate_result):
        if trace[-1][1] <= 1e-10 or trace[-1][0] > seconds:
            raise StopIteration

    for p in [2**n for n in range(2, 11)] if peak else [2]:

        def recorded(phases, evaluate=objective(problem, p)):  # noqa: B008
            value, gradient, excess = evaluate(phases)
            trace.append((time.perf_counter() - began, excess))
            return value, gradient

        options = OPTIONS | ({"maxiter": 300} if peak else {"ftol": 1e-15})
        phases = minimize(
            recorded, phases, jac=True, method="L-BFGS-B", callback=stop, options=options
        ).x
    return trace
