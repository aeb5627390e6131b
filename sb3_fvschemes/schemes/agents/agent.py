"""The interface through which an agent is designed."""

from typing import Any


class Agent:
    """A design of agent: what it sees of one wave, and what its action does to a face.

    Write two methods in plain NumPy, with ``np.where`` for a branch. They are recorded and compiled.

    - ``observe(self, u, cfl)`` gives a tuple of numbers, which the actor sees.
    - ``face(self, u, cfl, action)`` gives the value at the centre cell's right face. The solver reverses
      ``u`` for the left one. Training starts from action 0, so make that a sound scheme.
    - ``gate(self, u, cfl)`` is optional. Where it gives 0 the actor does not run, and the action is 0. In a
      product, put the cheapest factor first: the later ones are skipped where it is 0.
    - ``candidates(self, u)`` is optional too. It gives a tuple of faces to choose from. Another method may
      then ask for ``jumps``: for each, the jumps at the cell's two faces if every cell took it.

    ``u`` holds ``cells`` values of the wave, upwind first, each less the centre's. ``cfl`` is the wave's CFL
    number in one step, and 0 in a Runge-Kutta stage. ``action`` is a tuple of numbers in [-1, 1].

    A method gets more by naming it as a parameter: ``gate``, or a signal such as ``rough``, ``slant`` or
    ``vorticity``. docs/agents.md lists them all.
    """

    #: The cells of its stencil: 3, 5, 7 or 9.
    cells: int = 5
    #: The numbers in an action. With none it is a hand-made scheme, and needs no ``observe``.
    actions: int = 1
    #: If false, it ignores ``cfl``, and runs with Runge-Kutta alone.
    one_step: bool = True
    #: The waves that it acts on. A scalar or a tracer is a contact. "gas-sound" is sound in a gas alone.
    waves: tuple[str, ...] = ("contact", "shear", "sound")
    #: A :class:`Scheme` whose agents take the other waves, in place of MP5.
    beside: Any = None
    #: If true, its gate is shut in a scalar law's fans, and Runge-Kutta is held safe only up to CFL 0.3.
    steepens: bool = False
    #: If true, ``face`` also sets the upwind face in one step, with a ``cfl`` of 0, as a classic limiter's
    #: formula does. Otherwise MC's limiter sets it. It needs ``actions = 0`` and no gate.
    both_faces: bool = False
