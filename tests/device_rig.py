"""Small protocols and backends for the tests of devices."""

from locc_circuits import Hadamard, ProtocolBuilder, StateSet


def relay(basis):
    """Bob's qubit waits while Alice reads her 1, and is then flipped and read in this basis."""
    plus_or_zero = [1, 1] if isinstance(basis, Hadamard) else [1, 0]
    build = ProtocolBuilder(StateSet("relay", ["x"], [[[0, 1]], [plus_or_zero]]))
    A, B = build.data
    build.shift(B, 1)
    build.read_out("M", A)
    with build.on(1):
        build.shift(B, 1)
    build.identify({B: basis}, {(0,): "x"})
    return build.finish()
