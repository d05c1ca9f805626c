"""Pin a release: with it installed, run `PYTHONPATH=tests python tests/release/pin.py FOLDER`.

The folder then holds files as that release wrote them. They are never edited or written again.
"""

import contextlib
import gzip
import json
import shutil
import sys
import tempfile
from pathlib import Path

from qiskit import transpile
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeAlgiers

import public_surface
from locc_analysis import (
    analyse_experiment,
    find,
    prepare_experiment,
    save_counts,
    sweep,
    transpile_protocol,
    verify,
)
from locc_circuits import (
    compile_protocol,
    load_decoder,
    load_protocol,
    load_set,
    protocol,
    save_protocol,
)

SET = {
    "version": 1,
    "name": "pinned",
    "dims": [3, 3],
    "states": [
        {"label": "a", "factors": [[1, 0, 0], [1, [0, -1], 0]]},
        {"label": "b", "factors": [[1, -1, 0], [0, 0, 1]]},
        {"label": "c", "factors": [[0, 0, 1], [0, 1, [0, 1]]]},
        {"label": "d", "factors": [[0, 1, -1], [1, 0, 0]]},
        {"label": "e", "factors": [[1, 1, 1], [1, [0, 1], 1]]},
    ],
}
# Entangled states and priors need version 2 of the set file and of the protocol file.
ENTANGLED_SET = {
    "version": 2,
    "name": "pinned Bell",
    "dims": [2, 2],
    "states": [
        {"label": "p", "amplitudes": [1, 0, 0, [0, 1]], "prior": 0.4},
        {"label": "q", "amplitudes": [1, 0, 0, [0, -1]], "prior": 0.3},
        {"label": "r", "amplitudes": [0, 1, 1, 0], "prior": 0.2},
        {"label": "s", "amplitudes": [0, 1, -1, 0], "prior": 0.1},
    ],
}
# Latency and echo need version 2 of the results CSV.
DEVICE_RUN = """version = 1
seed = 7
shots = 20
batch_shots = 10

[[grid]]
protocols = ["entangled_protocol.json"]
backend = "fake_algiers"
latency = 600
echo = [true, false]
"""
RUN = """version = 1
seed = 7
shots = 20
batch_shots = 10

[[grid]]
protocols = ["thm2", "protocol.json"]
pair_fidelity = [0.9, 1]
"""
# The file's stem, the protocol as the command line names it, and the state to prepare.
CIRCUITS = [
    ("thm1", ["thm1"], "A3_k0_i1_j1"),
    ("thm2", ["thm2"], "A1_k0_i1_j0"),
    ("thm3", ["thm3"], "B1_k0_i0_j1"),
    ("thm5_d5", ["thm5", "-d", "5"], "B3_k1_i1_j1"),
    ("staged_d5", ["staged", "-d", "5"], "stopper"),
    ("found", ["protocol.json"], "e"),
    ("entangled", ["entangled_protocol.json"], "q"),
    ("weak", ["weak_protocol.json"], load_set("domino").labels[3]),
]


def dump(name, value):
    Path(name).write_text(json.dumps(value, indent=1) + "\n")


def compress(name):
    Path(f"{name}.gz").write_bytes(gzip.compress(Path(name).read_bytes(), mtime=0))
    Path(name).unlink()


def pin_circuits():
    listed = []
    for stem, (name, *options), state in CIRCUITS:
        chosen = load_protocol(name) if "." in name else protocol(name, *map(int, options[1:]))
        for hardware in (False, True):
            compiled, file = compile_protocol(chosen, hardware=hardware), stem + "_flat" * hardware
            simulator = AerSimulator(method="matrix_product_state", max_memory_mb=2**20)
            circuit = transpile(compiled.circuit(state), simulator, optimization_level=0)
            counts = simulator.run(circuit, shots=30, seed_simulator=1).result().get_counts()
            assert compiled.decode(counts) == {state: 30}
            dump(f"{file}.counts.json", counts)
            compiled.export(f"{file}.qpy", state)
            compress(f"{file}.qpy")
            if stem == "thm2":
                compiled.export(f"{file}.qpy", state)
                compiled.export(f"{file}.qasm", state)
            ebits = sum(v.ebits * n for v, n in compiled.verdicts(counts).items()) / 30
            arguments = [name, *options, *["--hardware"] * hardware]
            listed.append({"file": file, "arguments": arguments, "state": state, "ebits": ebits})
    dump("circuits.json", listed)


def pin_device_files():
    chosen, backend = load_protocol("entangled_protocol.json"), FakeAlgiers()
    Path("device_run.toml").write_text(DEVICE_RUN)
    sweep("device_run.toml", "device_results.csv", workers=1)

    transpiled = transpile_protocol(chosen, backend)
    transpiled.export("device.qpy", "q")
    counts = backend.run(transpiled.circuit("q"), shots=60, seed_simulator=1).result().get_counts()
    dump("device.counts.json", counts)

    experiment = prepare_experiment(chosen, backend, shots=200)
    experiment.save("experiment.json")
    sampler = SamplerV2(backend, options={"simulator": {"seed_simulator": 1}})
    save_counts([sampler.run(job).result() for job in experiment.jobs], "experiment.counts.json")
    result = analyse_experiment("experiment.json", "experiment.counts.json")
    figures = ("shots", "successes", "success_rate", "mean_ebits")
    dump(
        "device.json",
        {
            "decoded": load_decoder("device.qpy").decode(counts),
            "experiment": {name: getattr(result, name) for name in figures},
        },
    )


def pin():
    Path("set.json").write_text(json.dumps(SET) + "\n")
    save_protocol(find(load_set("set.json")).protocol, "protocol.json")
    assert verify(load_protocol("protocol.json")).perfect
    Path("run.toml").write_text(RUN)
    sweep("run.toml", "results.csv", workers=1)
    Path("entangled_set.json").write_text(json.dumps(ENTANGLED_SET) + "\n")
    save_protocol(find(load_set("entangled_set.json")).protocol, "entangled_protocol.json")
    save_protocol(find(load_set("domino"), partial=True).protocol, "weak_protocol.json")
    pin_circuits()
    pin_device_files()
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(".", scratch, dirs_exist_ok=True)
        with contextlib.chdir(scratch):
            keys = {c: public_surface.json_keys(c) for c in public_surface.JSON_COMMANDS}
    surface = {"python": public_surface.python_names(), "flags": public_surface.flags()}
    lines = [
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        for part, rows in (surface | {"json": keys}).items()
    ]
    Path("surface.json").write_text("{" + "\n},\n".join(lines) + "\n}}\n")


if __name__ == "__main__":
    with contextlib.chdir(sys.argv[1]):
        pin()
