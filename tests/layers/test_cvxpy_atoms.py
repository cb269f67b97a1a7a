"""Every atom of cvxpy is read with its own values, or is refused by name."""

import inspect
import warnings

import numpy as np
import pytest

import iisframe

pytestmark = pytest.mark.heavy

VECTOR, MATRIX = np.array([0.3, 0.5, 0.2, 0.6]), np.array([[0.5, 0.1], [0.1, 0.3]])
ARGUMENTS = {
    **dict.fromkeys(("pnorm", "Pnorm", "PnormApprox", "power", "Power", "PowerApprox"), (3,)),
    **dict.fromkeys(("sum_largest", "sum_smallest", "lambda_sum_largest"), (1,)),
    "lambda_sum_smallest": (1,),
    "broadcast_to": ((3, 4),),
    "cvar": (0.5,),
    "mixed_norm": (2, 1),
    "moveaxis": ([0], [1]),
    "partial_trace": ([2, 1],),
    "partial_transpose": ([2, 1],),
    "permute_dims": ([1, 0],),
    "quad_form": (np.eye(4),),
    "QuadForm": (np.eye(4),),
    "reshape": ((2, 2), "C"),
    "resolvent": (2,),
    "scalene": (1, 2),
    "swapaxes": (0, 1),
}
CALLS = {
    **dict.fromkeys(("AddExpression", "hstack", "vstack", "stack", "concatenate"), "f([x, 2 * x])"),
    "bmat": "f([[x, x]])",
    "dist_ratio": "f(x, VECTOR + 1, VECTOR + 3)",
    "einsum": "f('i,i', VECTOR, x)",
    "perspective": "f(cp.sum_squares(x), cp.Variable(nonneg=True, value=1, bounds=[1, 1]))",
    "gmatmul": "f(MATRIX, cp.Variable(2, pos=True, value=[1, 2]))",
    "promote": "f(x[0], (2,))",
    "skew_symmetric_wrap": "f(x - x.T)",
    "quantum_cond_entr": "f(cp.Variable((2, 2), symmetric=True), [2, 1])",
    "quantum_rel_entr": "f(cp.Variable((2, 2), symmetric=True), cp.Constant(MATRIX))",
    "von_neumann_entr": "f(cp.Variable((2, 2), symmetric=True))",
    "vec_to_upper_tri": "f(x[:3])",
    "quad_over_lin": "f(x, x[0])",
}
# They need the exponential, power or semidefinite cone, or are neither convex nor concave.
REFUSED = """
    GeoMean MatrixFrac Pnorm Power Prod ceil condition_number cumprod diff_pos dist_ratio entr exp
    eye_minus_inv floor gen_lambda_max gmatmul kl_div lambda_max lambda_min lambda_sum_largest
    lambda_sum_smallest length log log1p log_det log_sum_exp loggamma logistic matrix_frac normNuc
    pf_eigenvalue prod quantum_cond_entr quantum_rel_entr rel_entr resolvent sigma_max sign tr_inv
    von_neumann_entr xexp one_minus_pos
"""


def applied(cp, name):
    """The atom on a variable that has a value, by the first call that it takes."""
    f = getattr(cp.atoms, name)
    calls = [CALLS[name]] if name in CALLS else ["f(x, *more)", "f(value, x)", "f(x, value)"]
    for call in calls:
        for value in (VECTOR, MATRIX):
            x = cp.Variable(value.shape, name="x", value=value)
            scope = {"cp": cp, "f": f, "x": x, "value": value, "more": ARGUMENTS.get(name, ())}
            try:
                with warnings.catch_warnings(action="ignore"):
                    expr = eval(call, scope | {"VECTOR": VECTOR, "MATRIX": MATRIX})
                    return x, expr, np.asarray(0 if expr.value is None else expr.value, float)
            except (TypeError, ValueError, AssertionError, AttributeError, IndexError):
                continue
    raise AssertionError(f"say how to call {name}")


def judged(cp, name):
    x, expr, value = applied(cp, name)
    anywhere = iisframe.find_iis(cp.Problem(cp.Minimize(cp.sum(expr)), [x >= 2, x <= 1]))
    assert anywhere.status == "infeasible", f"{name} in the objective"
    sides = [1] if not expr.is_concave() else [1, -1] if expr.is_convex() else [-1]
    for sign in sides:
        for slack, status in ((0.01, "feasible"), (-0.01, "infeasible")):
            rule = (sign * expr <= sign * value + slack).set_label("rule")
            try:
                result = iisframe.find_iis(cp.Problem(cp.Minimize(0), [rule, x == x.value]))
            except iisframe.ModelError as error:
                return str(error)
            assert x.value is not None
            assert result.status == status, f"{name} with a slack of {slack}"
    return None


def test_every_atom():
    import cvxpy as cp

    names = [name for name, f in vars(cp.atoms).items() if callable(f) and not inspect.ismodule(f)]
    refusals = {name: why for name in names if (why := judged(cp, name))}
    assert len(names) > 100
    assert refusals.keys() <= set(REFUSED.split())
    for why in refusals.values():
        assert why.startswith("cannot analyse rule (")
        assert "): with " in why


@pytest.mark.parametrize("gate", ["And", "Or", "Xor", "implies", "iff", "Not"])
def test_a_logic_atom_has_its_truth_table(gate):
    import cvxpy as cp

    count = {"Not": 1, "implies": 2, "iff": 2}.get(gate, 3)
    for bits in np.ndindex((2,) * count):
        inputs = [cp.Variable(boolean=True, value=np.array(bit)) for bit in bits]
        expr, held = getattr(cp.logic, gate)(*inputs), [x == x.value for x in inputs]
        result = iisframe.find_iis(cp.Problem(cp.Minimize(0), [expr == 1, *held]))
        assert result.status == ("feasible" if expr.value else "infeasible")
