"""The protocol that any orthogonal set has: teleport to one party, who measures jointly."""

import logging
import math

import numpy as np

from locc_analysis.finding.search.network import AllowedResources, Network
from locc_analysis.finding.search.structure.ensembles import Ensemble, Site
from locc_analysis.finding.search.structure.subspaces import ZERO
from locc_analysis.finding.search.verified import PROTOCOL_NAME, Verified, verify_if_perfect
from locc_analysis.finding.search.writing.embedding import Embedding, Names
from locc_analysis.finding.search.writing.endings import write_readout
from locc_analysis.finding.search.writing.transfers import Transfers
from locc_circuits import InputError, Protocol, StateSet
from locc_circuits.model import MAX_MATRIX_DIMENSION, Step, data_registers
from locc_circuits.states import find_span


def teleport_everything(states: StateSet, allowed: AllowedResources) -> Verified | None:
    """Send one party the levels that some state reaches. Return None if the links do not allow."""
    logging.getLogger(__name__).info("writing the joint measurement after teleportation")
    network, names = Network(states.parties, allowed), Names()
    tensor = states.amplitudes.reshape(len(states), *states.dims)
    supports = [
        find_span(np.moveaxis(tensor, axis, -1).reshape(-1, dim), ZERO)
        for axis, dim in enumerate(states.dims, 1)
    ]
    ebits, receiver = network.choose_receiver([each.shape[1] for each in supports], network.parties)
    if math.isinf(ebits):
        return None
    _check_levels(math.prod(states.dims))

    steps: list[Step] = []
    transfers, held = Transfers(network, names), []
    for register, support in zip(data_registers(states), supports, strict=True):
        if support.shape[1] > 1:
            held.append(transfers.teleport(Embedding.of(register), support, receiver, steps))
        else:  # every state has this factor, so it stays where it is
            held.append(Embedding((), support.conj().T))
    _check_levels(math.prod(len(each.isometry) for each in held))
    # The set is orthogonal, so each state is a ray of its own in the joint space.
    joint = Site(states.amplitudes, np.arange(len(states)))
    ensemble = Ensemble(joint.ray_of, states.priors, (joint,))
    steps += write_readout(states, ensemble, [Embedding.join(held)], names)
    if verified := verify_if_perfect(Protocol(PROTOCOL_NAME, states, tuple(steps))):
        return verified
    raise InputError("teleportation failed verification; give the amplitudes more exactly")


def _check_levels(levels: int) -> None:
    if levels > MAX_MATRIX_DIMENSION:
        raise InputError(
            f"these entangled states need a joint measurement on {levels:,} levels after "
            f"teleportation, past the limit of {MAX_MATRIX_DIMENSION:,} for a matrix"
        )
