"""The emulator for any source: the learned response, its sum over a source, and its tables."""

from jaxtherm._lazy import on_first_use

# Earlier releases had the kernel under this package's name.
__getattr__, __dir__ = on_first_use(__name__, dict.fromkeys(("EjectaInputs", "inputs", "weights"), "kernel"))
