"""Protocols on a quantum device: placed, routed, audited, and sampled under its noise."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.running.devices.audit import patch_violations, target_violations
    from locc_analysis.running.devices.backends import check_backend, resolve_backend
    from locc_analysis.running.devices.calibration import Calibration
    from locc_analysis.running.devices.device_noise import list_noisy_instructions
    from locc_analysis.running.devices.emulation import emulate_device
    from locc_analysis.running.devices.schedule import schedule_circuit, total_duration
    from locc_analysis.running.devices.transpiled import (
        TranspiledProtocol,
        check_device_export_path,
        transpile_protocol,
    )
else:
    __getattr__ = lazy_attributes(__name__)
