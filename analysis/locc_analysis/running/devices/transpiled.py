"""A protocol as the circuit that one device would be sent."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, TranspilerError, generate_preset_pass_manager

from locc_analysis.running.devices.audit import REFEREE, patch_violations, target_violations
from locc_analysis.running.devices.backends import resolve_backend, runs_on_aer
from locc_analysis.running.devices.calibration import Calibration
from locc_analysis.running.devices.device_noise import PairNoise, list_noisy_instructions
from locc_analysis.running.devices.echo import can_echo, insert_pulses, mark_coherent_qubits
from locc_analysis.running.devices.likeliest import train_decoder
from locc_analysis.running.devices.placement.operations import (
    Operation,
    append_operations,
    barrier,
    flatten_circuit,
)
from locc_analysis.running.devices.placement.patches import RoutedPatch, place_and_route
from locc_analysis.running.devices.placement.penalties import Penalties
from locc_analysis.running.devices.placement.rewiring import follow_routes
from locc_analysis.running.devices.placement.routing import Router
from locc_analysis.running.devices.placement.workloads import connect_patches, list_workloads
from locc_analysis.running.devices.schedule import fence_rounds
from locc_analysis.running.sampling import (
    Instruction,
    NoisyCircuit,
    build_exact_preparation,
    list_preparation_parts,
    order_qubits_along_line,
)
from locc_circuits import InputError
from locc_circuits.compiler import (
    CompiledProtocol,
    Decoder,
    check_encoding,
    compile_protocol,
    hardware_violations,
    write_circuit,
)
from locc_circuits.files import PathLike, check_writable
from locc_circuits.sources import ProtocolSource, resolve_protocol

_PREPARATION_BEAM = 32

_log = logging.getLogger(__name__)


class TranspiledProtocol:
    """What `transpile_protocol` returns.

    Attributes:
        patches: each party's qubits on the device.
        data_qubits: where each party's part of the unknown state starts, least significant first.
    """

    def __init__(
        self,
        compiled: CompiledProtocol,
        device: Calibration,
        *,
        echo: bool = True,
        stretch: bool = False,
        likeliest: bool = False,
    ) -> None:
        self._compiled, self._device = compiled, device
        logical, protocol = compiled.circuit(), compiled.protocol
        self._empty = QuantumCircuit(
            QuantumRegister(device.target.num_qubits, "q"), *logical.cregs, name=logical.name
        )
        owners = [logical.metadata["owners"][r.name] for r in logical.qregs for _ in r]
        data = {
            register.name: tuple(logical.find_bit(qubit).index for qubit in register)
            for register in logical.qregs[: len(protocol.data)]
        }
        _log.info("placing and routing %s on %s", protocol.name, device.name)
        is_product = protocol.states.rows.is_product
        prepared_together = list(data.values()) if is_product else [sum(data.values(), ())]
        operations = mark_coherent_qubits(flatten_circuit(logical), prepared_together)
        workloads = list_workloads(operations, owners, data)
        if not is_product:
            connect_patches(workloads)
        needed, working = logical.num_qubits, len(device.neighbours)
        if needed > working:
            raise InputError(
                f"the circuit needs {needed} qubits, and {device.name} has {working} that work; "
                f"{device.describe_faults()}"
            )
        self._penalties = Penalties(device, workloads)
        routes = place_and_route(workloads, device, self._penalties)
        self.patches = {party: tuple(sorted(patch.qubits)) for party, patch in routes.items()}
        self.data_qubits = {party: patch.data_qubits for party, patch in routes.items()}
        self._starts = {
            qubit: place
            for party, qubits in data.items()
            for qubit, place in zip(qubits, self.data_qubits[party], strict=True)
        }
        self._occupied = sum(self.patches.values(), ())
        self._empty.metadata = {
            "version": logical.metadata["version"],
            "encoding": logical.metadata["encoding"],
            "backend": device.name,
            "patches": {party: list(patch) for party, patch in self.patches.items()},
            "data_qubits": {party: list(data) for party, data in self.data_qubits.items()},
        }
        _log.info("translating and auditing %s for %s", protocol.name, device.name)
        self._translation = _build_translation(device)
        self._prepared: dict[tuple[str, bytes], QuantumCircuit] = {}
        # The state is complete, or a party's part of it, before any of its qubits is used.
        handover = map(barrier, self.data_qubits.values() if is_product else [self._occupied])
        body = self._translate(
            [*handover, *fence_rounds(follow_routes(operations, workloads, routes), device)]
        )
        echo = echo and can_echo(device)
        self._body = self._emulated = self._audit(insert_pulses(body, device, echo=echo))
        if stretch:
            self._body = self._audit(insert_pulses(body, device, echo=echo, stretch=True))
        self._decoder = compiled.decoder
        if likeliest:
            self._decoder = train_decoder(compiled, add_device_noise(self))

    @property
    def decoder(self) -> Decoder:
        """This circuit's decoding table, which `export` writes into the file."""
        return self._decoder

    @property
    def encoding(self) -> Mapping[str, tuple[int, ...]]:
        """For each party, the number on its data qubits that stands for each level."""
        return self._compiled.encoding

    def circuit(self, state: str | None = None) -> QuantumCircuit:
        """Return a new copy of the circuit, after the preparation of `state` if one is named."""
        circuit = self._empty.copy() if state is None else self.preparation(state)
        circuit.compose(self._body, inplace=True)
        return circuit

    def preparation(self, state: str) -> QuantumCircuit:
        """Return the device's gates that prepare one state of the set.

        A product state takes each party's data qubits only. An entangled one is the referee's
        work: it may cross all patches, and ends at a barrier labelled `referee`.
        """
        logical, circuit = self._compiled.preparation(state), self._empty.copy()
        states = self._compiled.protocol.states.rows
        is_entangled = states.factors_of(state) is None
        for gate, part in zip(logical.data, list_preparation_parts(states, state), strict=True):
            if (gate.name, part) not in self._prepared:
                alone = logical.copy_empty_like()
                alone.append(gate)
                qubits = tuple(logical.find_bit(qubit).index for qubit in gate.qubits)
                self._prepared[gate.name, part] = self._route_preparation(
                    alone, qubits, is_entangled
                )
            circuit.compose(self._prepared[gate.name, part], inplace=True)
        if is_entangled:
            circuit.barrier(self._occupied, label=REFEREE)
        return circuit

    def decode(self, counts: Mapping[str, int]) -> dict[str, int]:
        """Count the shots of each answer, from `result[0].join_data().get_counts()`.

        Raises:
            InputError: if the counts do not have this circuit's classical bits.
        """
        is_trained = self._decoder is not self._compiled.decoder
        return (self._decoder if is_trained else self._compiled).decode(counts)

    def export(self, path: PathLike, state: str | None = None) -> None:
        """Write the circuit and its decoding table as `.qpy`.

        Raises:
            InputError: for another suffix, an unknown state, or a path that cannot be written.
        """
        check_device_export_path(path)
        write_circuit(path, self.circuit(state), self.decoder)

    def _route_preparation(
        self, gates: QuantumCircuit, qubits: tuple[int, ...], anywhere: bool
    ) -> QuantumCircuit:
        """Route the gates backwards, so that each qubit ends where the protocol expects it."""
        backwards, ends = flatten_circuit(gates)[::-1], [self._starts[qubit] for qubit in qubits]
        workloads = list_workloads(backwards, [REFEREE] * gates.num_qubits, {REFEREE: qubits})
        patch = list(self._occupied) if anywhere else ends
        router = Router(self._penalties.prices_on(patch), {})
        route = router.route(workloads[REFEREE], _PREPARATION_BEAM, [*map(patch.index, ends)])
        routes = {REFEREE: RoutedPatch(patch, route)}
        return self._translate(follow_routes(backwards, workloads, routes)[::-1])

    def _translate(self, operations: Sequence[Operation]) -> QuantumCircuit:
        circuit = self._empty.copy()
        append_operations(operations, circuit)
        try:
            return self._translation.run(circuit)
        except TranspilerError as error:
            raise InputError(
                f"the gates of {self._device.name} cannot make this circuit: {error.message:.200}"
            ) from None

    def _audit(self, body: QuantumCircuit) -> QuantumCircuit:
        data = [qubit for qubits in self.data_qubits.values() for qubit in qubits]
        if faults := patch_violations(body, self.patches, data):
            raise RuntimeError(f"the transpiled circuit is not LOCC, which is a bug: {faults[0]}")
        if faults := target_violations(body, self._device.target) + hardware_violations(body):
            name = self._compiled.protocol.name
            raise InputError(f"{name} does not fit {self._device.name}: {faults[0]}")
        return body


def transpile_protocol(
    protocol: ProtocolSource,
    backend: str | BackendV2,
    *,
    echo: bool = True,
    measure_2: bool | None = None,
    stretch: bool = False,
    encoding: str = "binary",
    likeliest: bool = False,
) -> TranspiledProtocol:
    """Fit a protocol's hardware form to a device, in a patch of qubits for each party.

    The circuit has the device's own gates and couplers, obeys IBM's rules, and is audited to be
    LOCC: only the sharing of resources crosses between patches. Submit it as it is.

    Args:
        protocol: a protocol, the name of a built-in one, or the path of a protocol file.
        backend: a fake backend's name, such as `fake_kingston`, or a `BackendV2` whose target
            has `if_else`.
        echo: put two X pulses in each long wait of a qubit whose phase matters.
        measure_2: use IBM's quicker mid-circuit measurement, on the qubits that have it. By default
            it is used unless the backend is a fake one, whose own simulator cannot run it.
        stretch: time the echo pulses around conditionals with `stretch` delays, which stay
            balanced at any latency. IBM calls them experimental, and Aer cannot run them.
        encoding: how levels are stored, as in `compile_protocol`. `run` emulates the circuit of
            `auto`. A preparation of your own must follow `circuit().metadata["encoding"]`.
        likeliest: as `run` does, train the decoder under the device's noise, so that a record
            which only noise produces gets the likeliest answer for the protocol's set.

    Raises:
        InputError: if the backend is unknown, has no dynamic circuits, or has no room.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> backend = GenericBackendV2(14, control_flow=True, seed=1)
    >>> transpiled = transpile_protocol("thm2", backend)
    >>> list(transpiled.patches)
    ['A', 'B', 'C']
    """
    if stretch and not echo:
        raise InputError("stretch times the echo pulses, so it needs echo")
    check_encoding(encoding)
    protocol = resolve_protocol(protocol)
    found = resolve_backend(backend)
    device = Calibration(
        found, measure_2=not runs_on_aer(found) if measure_2 is None else measure_2
    )
    compiled = compile_protocol(protocol, hardware=True, encoding=encoding)
    return TranspiledProtocol(compiled, device, echo=echo, stretch=stretch, likeliest=likeliest)


def add_device_noise(
    transpiled: TranspiledProtocol,
    latency: float = 0.0,
    pairs: PairNoise | None = None,
    noisy_preparation: bool = True,
) -> NoisyCircuit:
    """Give the circuit to simulate. `latency` and `pairs` are as in `list_noisy_instructions`."""
    compiled, device = transpiled._compiled, transpiled._device
    labels = compiled.protocol.states.rows.labels
    body = list_noisy_instructions(transpiled._emulated, device, latency, pairs)

    def prepare_by_gates(row: int) -> list[Instruction]:
        return list_noisy_instructions(transpiled.preparation(labels[row]), device)

    exactly = build_exact_preparation(compiled, list(transpiled.data_qubits.values()))
    line = order_qubits_along_line(list(transpiled._occupied), body)
    bits = transpiled._emulated.num_clbits
    return NoisyCircuit(body, prepare_by_gates if noisy_preparation else exactly, line, bits)


def check_device_export_path(path: PathLike) -> None:
    """Refuse a path that a device's circuit cannot be written to, before it is routed."""
    if Path(path).suffix.lower() != ".qpy":
        raise InputError(f"cannot export to {path}: a device's circuit is written as .qpy")
    check_writable(path)


def _build_translation(device: Calibration) -> PassManager:
    """Keep qiskit's stages that choose gates, without those that would move qubits."""
    stages = generate_preset_pass_manager(
        optimization_level=1, target=device.target, seed_transpiler=0, qubits_initially_zero=False
    )
    return PassManager(
        [stages.translation.to_flow_controller(), stages.optimization.to_flow_controller()]
    )
