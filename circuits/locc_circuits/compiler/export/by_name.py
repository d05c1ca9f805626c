"""Counts that come without a table: the protocol is compiled again, and they must fit it.

Release 45541ba wrote no tables, and its two forms often have equally many bits. `join_data()` drops
the boundaries between registers, so the records themselves are the evidence of their form.
"""

import logging
from collections.abc import Mapping, Sequence

from locc_circuits.compiler.export.decoder import Decoder, OtherCircuitError, count_stray_shots
from locc_circuits.compiler.export.version_1 import OldRecords
from locc_circuits.compiler.scheduling.layout import CircuitLayout
from locc_circuits.errors import InputError
from locc_circuits.protocols import list_protocols, protocol

_MAX_QUBITS_TO_TRY_EVERY_D = 4

_log = logging.getLogger(__name__)


def choose_decoder(layout: CircuitLayout, counts: Mapping[str, int]) -> Decoder:
    """Find the decoder of this form, as it is now or was in version 1, that the counts fit."""
    try:
        count_stray_shots(layout.decoder, counts)
    except OtherCircuitError as error:
        decoder = layout.old_records.decoder(hardware=layout.hardware)
        if layout.encoding != "binary" or not _has_bits_of(decoder, counts):
            raise InputError(
                f"{error}; check the protocol, d, --hardware and --encoding. Counts from another "
                "release decode through their exported file: locc decode FILE.qpy COUNTS.json"
            ) from None
    else:
        return layout.decoder
    other = layout.old_records.decoder(hardware=not layout.hardware)
    strays = count_stray_shots(decoder, counts)
    if not _has_bits_of(other, counts):
        return decoder
    # Noise gives strays in the hardware form, where every test is measured in every shot.
    others = count_stray_shots(other, counts)
    if others >= (1 if layout.hardware else max(strays, 1)):
        return decoder
    if other.verdicts(counts) == decoder.verdicts(counts):
        return decoder
    form, advice = ("standard", "without") if layout.hardware else ("hardware", "with")
    if strays:
        raise InputError(
            f"these counts belong to the {form} form of {layout.protocol.name}: as the other form, "
            f"{strays} of their shots have results of tests that never ran; "
            f"decode them {advice} --hardware"
        )
    _log.warning(
        "these counts also fit the %s form, which names other states; to be sure, decode them "
        "from the exported file, or keep the spaces between registers",
        form,
    )
    return decoder


def find_built_in_decoder(
    name: str, qubits: int, registers: Sequence[tuple[str, int]]
) -> Decoder | None:
    """Find the one built-in circuit with the name and registers of a version 1 file, if any.

    `qubits` is the size of a data register, which bounds d.
    """
    info = next((info for info in list_protocols() if info.name == name), None)
    if info is None or not 2 <= qubits <= _MAX_QUBITS_TO_TRY_EVERY_D:
        return None
    dimensions = [3] if info.special_case_of else range(2 ** (qubits - 1) + 1, 2**qubits + 1)
    matches = {
        d: decoder
        for d in dimensions
        for old in [OldRecords(protocol(name, d))]
        for decoder in (old.decoder(hardware=False), old.decoder(hardware=True))
        if decoder.registers == tuple(registers)
    }
    if len(matches) != 1:
        return None
    ((d, decoder),) = matches.items()
    _log.warning(
        "this file has no decoding table; its name and registers are those of %s at d = %d", name, d
    )
    return decoder


def _has_bits_of(decoder: Decoder, counts: Mapping[str, int]) -> bool:
    try:
        count_stray_shots(decoder, counts)
    except OtherCircuitError:
        return False
    return True
