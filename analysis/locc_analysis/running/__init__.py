"""Running a protocol: on Aer, on an emulated device, in sweeps and in experiments."""
