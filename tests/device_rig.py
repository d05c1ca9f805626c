"""A small protocol for the tests of devices."""

import numpy as np

from locc_circuits import Levels, ProtocolBuilder, StateSet

TURN = np.array([[0.6, 0.8], [0.8, -0.6]])


def relay(superposed):
    """Bob's qubit waits while Alice reads her 1, and her result tells him to act on it.

    If it is `superposed` he turns it into a level. If not, he copies its level to an ancilla.
    """
    bobs = TURN[::-1] if superposed else [[0, 1], [1, 0]]
    build = ProtocolBuilder(StateSet("relay", ["x", "y"], [[[0, 1]] * 2, bobs]))
    A, B = build.data
    read = B if superposed else build.ancilla("b", 2, "B")
    build.phase(B, [0, 0.5])  # he takes his qubit in hand before Alice reads hers
    build.read_out("M", A)
    with build.on(1):
        if superposed:
            build.unitary(B, TURN @ np.diag([1, -1]))
        else:
            build.permute(read, [1, 0], where=(B, [1]))
    build.identify({read: Levels()}, {(1,): "x", (0,): "y"})
    return build.finish()
