"""Batched FFTs on buffers that a thread keeps: by FFTW if pyFFTW is installed, and otherwise by SciPy."""

import functools
import importlib.util
import os
import threading
from collections.abc import Callable

import numpy as np

from berflow.engine.base.errors import BerflowError, Location

LIBRARIES = {"fftw": "pyfftw", "scipy": "scipy"}
GROUP_SAMPLES = 1 << 14  # transformed at once: enough to hide the call, and few enough to stay in cache
KEPT_WORKSPACES = 8

_local = threading.local()


class Workspace:
    """Room for some frames, as [frame, lane, sample]. Neither transform scales, and each may spoil its input."""

    def __init__(self, lanes: int, length: int) -> None:
        self.capacity = max(1, GROUP_SAMPLES // (lanes * length))
        self.samples = self.spectra = np.zeros((self.capacity, lanes, length), complex)

    def forward(self, frames: int) -> None:
        """Turn the first `frames` of `samples` into those of `spectra`."""
        from scipy.fft import fft

        self._keep(fft(self.samples[:frames], overwrite_x=True))

    def backward(self, frames: int) -> None:
        from scipy.fft import ifft

        self._keep(ifft(self.spectra[:frames], norm="forward", overwrite_x=True))

    def _keep(self, result: np.ndarray) -> None:
        if not np.may_share_memory(result, self.samples):  # SciPy works in place, but does not promise to
            self.samples[: len(result)] = result


class FftwWorkspace(Workspace):
    """Plans are estimated, never measured: a measured one takes seconds to find, and rounds differently in each run."""

    def __init__(self, lanes: int, length: int) -> None:
        import pyfftw

        super().__init__(lanes, length)
        self.samples, self.spectra = (pyfftw.zeros_aligned(self.samples.shape, complex, n=64) for _ in range(2))
        self._plan = functools.partial(pyfftw.FFTW, flags=("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT"))
        self._plans: dict[tuple[int, str], Callable[[], None]] = {}

    def forward(self, frames: int) -> None:
        self._execute(frames, "FFTW_FORWARD", self.samples, self.spectra)

    def backward(self, frames: int) -> None:
        self._execute(frames, "FFTW_BACKWARD", self.spectra, self.samples)

    def _execute(self, frames: int, direction: str, source: np.ndarray, target: np.ndarray) -> None:
        if (frames, direction) not in self._plans:
            self._plans[frames, direction] = self._plan(source[:frames], target[:frames], direction=direction).execute
        self._plans[frames, direction]()


def workspace(lanes: int, length: int) -> Workspace:
    """This thread's. Other blocks use it too, so it holds nothing from one call of a kernel to the next."""
    if not hasattr(_local, "workspace"):
        _local.workspace = functools.lru_cache(KEPT_WORKSPACES)(_new_workspace)
    return _local.workspace(fft_library(), lanes, length)


def fft_library() -> str:
    """The fastest one that is installed, unless BERFLOW_FFT names another."""
    installed = _installed_libraries()
    name = os.environ.get("BERFLOW_FFT") or installed[0]
    if name not in installed:
        cure = f"Unset the variable, or choose from: {', '.join(installed)}."
        raise BerflowError(f"no FFT library '{name}' is installed", cure, Location("BERFLOW_FFT"))
    return name


@functools.cache
def _installed_libraries() -> list[str]:
    return [name for name, module in LIBRARIES.items() if importlib.util.find_spec(module)]


def _new_workspace(library: str, lanes: int, length: int) -> Workspace:
    return (FftwWorkspace if library == "fftw" else Workspace)(lanes, length)
