"""The exact stress correlation of Gaussian chains, at kT = 1."""

import numpy as np


def mode_sum(time, squares, friction=1.0):
    """V tau sums k x y - v_x v_y over independent Langevin modes, whose k are `squares`."""
    squares = squares[:, None]
    ringing, decay = np.sqrt(squares - friction**2 / 4 + 0j), np.exp(-friction * time / 2)
    cosine, sine = decay * np.cos(ringing * time), decay * np.sin(ringing * time) / ringing
    position, velocity = cosine + friction / 2 * sine, cosine - friction / 2 * sine
    modes = (squares > 0) * position**2 + velocity**2 - 2 * squares * sine**2
    return modes.sum(axis=0).real


def rouse_curve(time, count, length, volume, *, stiffness=3.0):
    """Of free chains."""
    squares = 4 * stiffness * np.sin(np.arange(length) * np.pi / (2 * length)) ** 2
    return count / volume * mode_sum(time, squares)
