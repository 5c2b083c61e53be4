"""Cracked rock in the paper's terms."""

import shearsplit as ss


def rock(thickness, vs, gamma, strike, rho=2200):
    """`vs` is the fast velocity, and `gamma` is that over the slow one, less 1 (eq. 1a)."""
    return ss.Layer.from_velocities(
        thickness, 2 * vs, vs / (1 + gamma), rho, gamma=gamma + gamma**2 / 2, strike=strike
    )
