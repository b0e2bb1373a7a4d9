"""Boundary value problems in arbitrary precision, solved as polynomials in Bernstein form.

The names in ``__all__`` are the public interface. Everything else is private.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that `mpbern --help` does not wait for sympy.
_HOMES = {
    "_errors": "CertificationError ConvergenceError DivergenceWarning MpbernError "
    "PrecisionWarning ProblemError",
    "_polynomials.bernstein": "Bernstein",
    "_polynomials.dual": "dual_coefficients",
    "_polynomials.piecewise": "PiecewiseBernstein",
    "_problem.problem": "Problem",
    "_methods.measure": "max_error",
    "_methods.newton.driver": "solve",
    "_methods.newton.solution": "Solution Stage",
    "_methods.paper.driver": "approximate iterates",
    "_proof.certificate": "Certificate",
    "_proof.certify": "certify",
    "_proof.verify": "Check verify_iterates",
    "_front.examples": "Example example",
    "_front.verification": "verify",
    "_front.plots": "plot plot_error",
    "_front.figures": "paper_figures",
    "_front.storage": "load save",
    "_front.studies": "degree_study precision_study sweep",
    "_front.study": "Study",
    "_front.table": "paper_table",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'mpbern' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"mpbern.{_HOME_OF[name]}"), name)
    return globals()[name]
