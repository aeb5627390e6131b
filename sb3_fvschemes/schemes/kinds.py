"""The kinds of reconstruction that the compiled solver knows, and what each keeps in its table."""

MINMOD = 0  # one row (p, q, r, s): minmod(p·a, q·b, r·a + s·b)
VAN_ALBADA = 1
VAN_LEER = 2
HINGES = 3  # rows of positions and weights, then the linear part; see knots.hinge_table
SECTORS = 4  # rows of angles and weights of a and b for the right face, then the same for the left
HELD = 5  # for each variable, four rows of weights with one column a cell: agents' actions
WENO3_Z = 6
WENO5_Z = 7
MP5 = 8

FIVE_CELL = (WENO5_Z, MP5)

# The vectorised kernel for learned schemes is unrolled over this many kinks.
HINGE_COUNT = 7
