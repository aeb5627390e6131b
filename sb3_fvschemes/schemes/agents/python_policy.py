"""A policy that cannot be compiled. The solver calls back into Python for each batch of cells."""

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...errors import DivergedError, InputError
from ..kernels.agents import PITCH

# Maps a batch of observations to noise-free actions.
Policy = Callable[[np.ndarray], np.ndarray]
# Numba's calling convention puts two pointers first, for a result and an exception.
_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)


def actions_of(policy: Policy, observations: np.ndarray, size: int) -> np.ndarray:
    """A policy's actions, checked to be ``size`` finite numbers each."""
    actions = np.asarray(policy(observations), dtype=float)
    actions = actions[:, None] if size == 1 and actions.shape == (len(observations),) else actions
    if actions.shape != (len(observations), size):
        raise InputError(
            f"the policy gave an array of shape {actions.shape} for {len(observations)} observations; "
            f"it must give {size} for each, in rows"
        )
    if not np.isfinite(actions).all():
        raise DivergedError("the actor's output is not finite, so training diverged; lower the learning rate")
    return actions


class PythonPolicy:
    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self._callback: Any = None
        self._failures: list[BaseException] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return PythonPolicy, (self.policy,)

    def address(self, inputs: int, actions: int) -> int:
        slots = 1 + inputs + actions

        def answer(_result: int, _error: int, address: int, count: int) -> int:
            try:
                memory: Any = (ctypes.c_double * ((2 * slots - 1) * PITCH)).from_address(address)
                rows = np.frombuffer(memory).reshape(-1, PITCH)[::2, :count]
                rows[-actions:] = 0
                # A group may run on past the last cell, into values that have no meaning.
                asked = (rows[0] != 0) & np.isfinite(rows[:-actions]).all(axis=0)
                if asked.any() and not self._failures:
                    found = actions_of(self.policy, rows[1:-actions, asked].T, actions)
                    rows[-actions:, asked] = np.clip(found, -1, 1).T
            except BaseException as error:  # It cannot pass through compiled code.
                self._failures.append(error)
            return 0

        self._callback = self._callback or _Callback(answer)
        return ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    @contextmanager
    def running(self) -> Iterator[None]:
        """Raise afterwards what the policy raised.

        Ctrl-C waits too, since on entering a callback it is lost.
        """
        defers = threading.current_thread() is threading.main_thread()
        defers = defers and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if defers:
            signal.signal(signal.SIGINT, lambda *_: self._failures.append(KeyboardInterrupt()))
        try:
            yield
        finally:
            if defers:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._failures:
            first, self._failures = self._failures[0], []
            raise first
