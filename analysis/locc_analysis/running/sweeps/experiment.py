"""One point of a sweep, and the batches that it is sampled in."""

import hashlib
import json
import re
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Experiment:
    """All that defines a point of a sweep. The settings mean what they do in `run`.

    Attributes:
        protocol: a built-in name, or what to call a protocol of the user's own.
        protocol_hash: of the content of a protocol that is not built in.
        d: for a protocol that is not built in, its largest local dimension.
        task: the protocol's own, which a run file cannot change.
    """

    # A setting is declared here alone. Its type says how run files and results files spell it,
    # and `since` is the first version of the results file that has its column.
    protocol: str
    protocol_hash: str | None = None
    d: int = 3
    as_printed: bool = False
    max_rank: int | None = None
    hardware: bool = False
    state: str | None = None
    pair_fidelity: float = 1.0
    gate_error: float = 0.0
    readout_error: float = 0.0
    noisy_preparation: bool = True
    backend: str | None = None
    latency: float = field(default=0.0, metadata={"since": 2, "needs_device": True})
    echo: bool = field(default=True, metadata={"since": 2, "needs_device": True})
    encoding: str = field(default="auto", metadata={"since": 3})
    task: str = field(default="identify", metadata={"since": 3})

    @cached_property
    def key(self) -> str:
        """The hash of the settings. Renaming a protocol's file does not change it."""
        settings = {
            name: value.strip() if isinstance(value, str) else value
            for name, value in asdict(self).items()
            if value != DEFAULTS.get(name)  # so that adding a setting keeps the old keys
        }
        if self.protocol_hash:
            del settings["protocol"]
        return short_hash(json.dumps(settings, sort_keys=True))

    @property
    def depends_on_circuit(self) -> bool:
        """Whether two circuits of the protocol can give different statistics at these settings.

        Noisy pairs matter only in the shortest circuits, which take a copy to equal its source.
        """
        trusts_copies = self.hardware and self.encoding == "auto" and self.pair_fidelity < 1
        return bool(self.backend or self.gate_error or self.readout_error or trusts_copies)

    def __str__(self) -> str:
        changed = (
            f"{name} = {getattr(self, name)}"
            for name, default in DEFAULTS.items()
            if getattr(self, name) != default and name != "protocol_hash"
        )
        return ", ".join((self.protocol, *changed))


SETTINGS = tuple(each.name for each in fields(Experiment))
DEVICE_SETTINGS = tuple(each.name for each in fields(Experiment) if "needs_device" in each.metadata)
SETTING_TYPES: dict[str, Any] = {each.name: each.type for each in fields(Experiment)}
SETTING_VERSIONS = {each.name: each.metadata.get("since", 1) for each in fields(Experiment)}
DEFAULTS: dict[str, Any] = {each.name: each.default for each in fields(Experiment)[1:]}


def in_order(experiment: Experiment) -> list[tuple[bool, Any]]:
    """Return a key for sorting, in which a setting that is not set comes first."""
    values = (getattr(experiment, name) for name in SETTINGS)
    return [(value is not None, value) for value in values]


def varying(experiments: Collection[Experiment]) -> list[str]:
    """List the settings in which the experiments differ, but not those that another implies."""

    def count_distinct(names: list[str]) -> int:
        return len({tuple(getattr(each, name) for name in names) for each in experiments})

    names = [name for name in SETTINGS if count_distinct([name]) > 1]
    for implied, cause in (
        ("protocol_hash", "protocol"),
        ("task", "protocol"),
        ("hardware", "backend"),
    ):
        if implied in names and count_distinct([cause, implied]) == count_distinct([cause]):
            names.remove(implied)
    return names


def short_hash(text: str) -> str:
    """Hash text to a word that begins with a letter, which no spreadsheet takes for a number."""
    return "h" + hashlib.sha256(text.encode()).hexdigest()[:16]


class Batch(NamedTuple):
    """A range of an experiment's shots. The same batch always gives the same counts."""

    experiment: Experiment
    seed: int
    first_shot: int
    shots: int

    @property
    def end(self) -> int:
        return self.first_shot + self.shots

    @property
    def identity(self) -> tuple[str, int, int, int]:
        return self.experiment.key, self.seed, self.first_shot, self.shots

    @property
    def entropy(self) -> int:
        """The sampler's seed. Any two batches, however alike, get unrelated ones."""
        return int.from_bytes(hashlib.sha256(json.dumps(self.identity).encode()).digest())


@dataclass(frozen=True)
class BatchResult:
    """A finished batch, which is one row of a results file.

    `ebit_counts` and `ghz_counts` are shots by cost. They include the least and the greatest
    cost that the protocol can have, even with no shot, because the intervals need that range.
    `stops_at_width` marks a batch whose point was to stop at a narrow interval.
    """

    batch: Batch
    successes: int
    invalid: int
    ebit_counts: Mapping[float, int]
    ghz_counts: Mapping[float, int]
    seconds: float = field(compare=False)
    versions: str = field(compare=False)
    inconclusive: int = 0
    stops_at_width: bool = False

    @property
    def circuit(self) -> str:
        """The fingerprint of the noisy circuit, with which `versions` ends if there is one."""
        return self.versions.partition(" circuit=")[2]

    @property
    def is_from_earlier_release(self) -> bool:
        """Whether its noisy circuit has no fingerprint or a bare one, and so had binary levels."""
        is_bare = re.fullmatch("([0-9a-f]{16})?", self.circuit) is not None
        return is_bare and self.batch.experiment.depends_on_circuit
