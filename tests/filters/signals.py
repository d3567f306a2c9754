import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter


def identification(taps, count, seed=0, colour=0.6, noise=0.1):
    """Desired, reference, plant and noise. The reference and the echo have unit power."""
    rng = np.random.default_rng(seed)
    x = lfilter([np.sqrt(1 - colour**2)], [1, -colour], rng.standard_normal(count))
    plant = rng.standard_normal(taps)
    plant /= lfilter(plant, 1, x).std()
    v = noise * rng.standard_normal(count)
    return lfilter(plant, 1, x) + v, x, plant, v


def vectors(x, taps):
    """Row n is x(n), x(n-1), ..."""
    return sliding_window_view(np.pad(x, (taps - 1, 0)), taps)[:, ::-1]
