"""Series whose dimensions and exponents are known from theory."""

import numpy as np
from scipy.integrate import odeint


def white_noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def coloured_noise(count, beta, seed=0):
    """Power falls as frequency to the −beta."""
    spectrum = np.fft.rfft(white_noise(count, seed))
    spectrum[1:] *= np.arange(1, len(spectrum)) ** (-beta / 2)
    return np.fft.irfft(spectrum, count)


def fractional_noise(count, hurst, seed=0):
    """Exact fractional Gaussian noise, by circulant embedding. Summed, it is fractional Brownian motion."""
    lags = np.arange(count + 1.0)
    covariance = (np.abs(lags - 1) ** (2 * hurst) - 2 * lags ** (2 * hurst) + (lags + 1) ** (2 * hurst)) / 2
    power = np.fft.rfft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    return np.fft.irfft(np.sqrt(power) * np.fft.rfft(white_noise(2 * count, seed)))[:count]


def henon(count):
    x, y, values = 0.1, 0.1, []
    for _ in range(count + 100):
        x, y = 1 - 1.4 * x * x + y, 0.3 * x
        values.append(x)
    return np.array(values[100:])


def lorenz(count, step=0.05):
    """Rows of x, y and z."""

    def slope(point, _):
        x, y, z = point
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    return odeint(slope, (1, 1, 20), np.arange(count + 200) * step, rtol=1e-6)[200:]


def binomial_points(count, weight, seed=0):
    """Drawn from the measure that gives the share `weight` of every interval to its right half."""
    digits = np.random.default_rng(seed).random((count, 30)) < weight
    return digits @ 0.5 ** np.arange(1, 31)


def binomial_dimensions(orders, weight):
    q = np.where(np.asarray(orders) == 1, 1 + 1e-7, orders)
    return np.log2(weight**q + (1 - weight) ** q) / (1 - q)


def synthetic_ecg(r_times_s, duration_s, fs_hz=250, q_lead_s=0.04, s_lag_s=0.04):
    """Bell-shaped Q, R, S and T waves, in mV. The Q and S offsets may be given for each beat."""
    times_s = np.arange(round(duration_s * fs_hz)) / fs_hz
    signal = np.zeros(len(times_s))
    for offset_s, height, width_s in (
        (-q_lead_s, -0.2, 0.008),
        (0, 1.2, 0.01),
        (s_lag_s, -0.3, 0.008),
        (0.26, 0.3, 0.04),
    ):
        for centre_s in np.asarray(r_times_s) + offset_s:
            near = slice(*times_s.searchsorted([centre_s - 0.2, centre_s + 0.2]))
            signal[near] += height * np.exp(-0.5 * ((times_s[near] - centre_s) / width_s) ** 2)
    return signal
