"""The C source of a kernel: CasADi's generated functions and integrators, and our loop.

No name or text of the user's enters the source. CasADi's integrators are cut out of its generated
file and driven a step at a time by `c/stepper.c`.
"""

from __future__ import annotations

import functools
import hashlib
import re
from pathlib import Path

import casadi as ca

from ...core.errors import SolverError
from .kernel import Kernel
from .splitting import c_function

_FOLDER = Path(__file__).parent / "c"
_FUNCTION = re.compile(
    r"^/\* (\w+):[^\n]*\*/\nstatic int casadi_f\d+\([^\n]*\{\n(.*?)^  return 0;\n\}", re.M | re.S
)
_TABLE = re.compile(r"^static const casadi_(?:int|real) casadi_[sc]\d+\[.*?;", re.M | re.S)
_REPLACED = {
    "casadi_fmax": "return x > y ? x : y;",
    "casadi_fmin": "return x < y ? x : y;",
    "casadi_ivp_error_norm": "return ew_error_norm(d);",
    "casadi_ivp_stage_argument": "ew_stage_argument(d, i);",
}
_FORWARD = """struct casadi_ivp_data;
static double ew_error_norm(struct casadi_ivp_data* d);
static void ew_stage_argument(struct casadi_ivp_data* d, long long stage);
static inline double ew_rough_power(double base, double exponent);
"""


@functools.cache
def template(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")


@functools.cache
def _generator_version() -> bytes:
    sources = [*sorted(_FOLDER.iterdir()), Path(__file__), _FOLDER.with_name("splitting.py")]
    return ca.__version__.encode() + b"".join(source.read_bytes() for source in sources)


def fingerprint(kernel: Kernel) -> str:
    """A hash of all that the source follows from, which is quicker than writing it."""
    digest = hashlib.sha256(_generator_version())
    digest.update(repr((kernel.sizes, kernel.method)).encode())
    for function in kernel.functions.values():
        digest.update(function.serialize().encode())
    return digest.hexdigest()


def main_source(kernel: Kernel) -> str:
    """The model's functions, the explicit method and the loop, as one translation unit."""
    x = ca.SX.sym("x")
    erk = [] if kernel.method else [ca.integrator("erk", "erk", {"x": x, "ode": -x}, 0, 1)]
    runtime, tables, bodies = generate("model", [*kernel.functions.values(), *erk])
    parts = [defines(kernel.sizes)]
    if erk:
        parts += [runtime, tables, _describe(bodies["erk"], "erk", resize=True)]
    else:
        parts += [runtime, defines({"NSTAGES": 1 if kernel.method == "euler" else 4})]
    parts += [model_function(f, bodies[name]) for name, f in kernel.functions.items()]
    files = ["run.h", "instant.c", "stepper.c" if erk else "fixed.c", "loop.c"]
    return "\n".join([*parts, *map(template, files)])


def stiff_source(kernel: Kernel) -> str:
    """The stiff method with the model's Jacobian, which only some plants ever need."""
    method = ca.integrator("rosenbrock", "rosenbrock", kernel.dae, 0, 1)
    runtime, tables, bodies = generate("stiff", [method])
    body = _unguarded(bodies["jacF"], r"arg[\1]", r"res[\1]")
    jacobian = c_function("model_jacobian", {"arg": "const double**", "res": "double**"}, body)
    describe = _describe(bodies["rosenbrock"], "rosenbrock", resize=False)
    head = [defines({**kernel.sizes, "EW_STIFF": 1}), runtime, tables, describe]
    return "\n".join([*head, jacobian, template("run.h"), template("stepper.c")])


def defines(values: dict[str, int]) -> str:
    return "".join(f"#define {name} {value}\n" for name, value in values.items())


def generate(prefix: str, functions: list[ca.Function]) -> tuple[str, str, dict[str, str]]:
    generator = ca.CodeGenerator(prefix)
    for function in functions:
        generator.add(function)
    runtime, mark, rest = generator.dump().partition("/* Configuration this file was compiled")
    if not mark:
        raise SolverError(
            f"CasADi {ca.__version__} generates C in a form that enerweave does not know. Install "
            'the version that enerweave asks for, or pass solver="casadi".'
        )
    for name, body in _REPLACED.items():
        runtime = re.sub(
            rf"^(\w+ {name}\([^\n]*\{{\n).*?^\}}", rf"\1  {body}\n}}", runtime, flags=re.M | re.S
        )
    # Private and of known size, the runtime is inlined, and what is unused is never compiled.
    runtime = re.sub(
        r"^(?=(?:void|int|casadi_real\*?|casadi_int) casadi_\w+\()",
        "static inline ",
        runtime,
        flags=re.M,
    )
    runtime = runtime.replace("struct casadi_ivp_data {", _FORWARD + "struct casadi_ivp_data {")
    runtime = re.sub(r"\bpow\((?=err|d->err_prev)", "ew_rough_power(", runtime)
    runtime = re.sub(r"\bp->ny\b(?! =[^=])", "NY", runtime)
    return runtime, "\n".join(_TABLE.findall(rest)), dict(_FUNCTION.findall(rest))


def _unguarded(body: str, argument: str, result: str) -> str:
    body = re.sub(r"arg\[(\d+)\]\? arg\[\d+\](\[\d+\]) : 0", rf"{argument}\2", body)
    return re.sub(r"if \(res\[(\d+)\]!=0\) res\[\d+\]", result, body)


def model_function(function: ca.Function, body: str) -> str:
    """A generated function as `model_<name>`, which takes a plain pointer for each vector."""
    parameters = {f"in{i}": "const double* restrict" for i in range(function.n_in())}
    parameters |= {f"out{i}": "double* restrict" for i in range(function.n_out())}
    return c_function(f"model_{function.name()}", parameters, _unguarded(body, r"in\1", r"out\1"))


def _describe(body: str, method: str, resize: bool) -> str:
    """The lines of CasADi's integrator function that set up its tables, as a function."""
    lines = re.findall(r"^  (pe?\.\w.*;|casadi_\w+_setup\(.*;)$", body, re.M)
    text = re.sub(r"&(pe?)\b", r"\1", re.sub(r"\b(pe?)\.", r"\1->", "\n  ".join(lines)))
    stages, dense = (
        int(re.findall(rf"p->{field} = (\d+)", text)[0]) for field in ("n_stages", "n_dense")
    )
    if resize:
        text += "\n  p->nx1 = NX + NZ;\n  p->nq1 = NQ;\n  casadi_ivp_setup(p);"
    return (
        f"{defines({'NSTAGES': stages, 'NDENSE': dense})}#define EW_METHOD casadi_{method}\n"
        f"typedef struct casadi_{method}_prob MethodProblem;\n"
        f"typedef struct casadi_{method}_data MethodData;\n"
        f"static void casadi_describe(struct casadi_ivp_prob* p, MethodProblem* pe) {{\n  {text}\n}}\n"
    )
