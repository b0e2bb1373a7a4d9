"""Gathers the public names. `mpbern` loads this on first use."""

from mpbern._errors import (
    CertificationError,
    ConvergenceError,
    DivergenceWarning,
    MpbernError,
    PrecisionWarning,
    ProblemError,
)
from mpbern._front.examples import Example, example
from mpbern._front.figures import paper_figures
from mpbern._front.plots import plot, plot_error
from mpbern._front.storage import load, load_problem, save
from mpbern._front.studies import degree_study, precision_study
from mpbern._front.study import Study
from mpbern._front.sweeps import sweep
from mpbern._front.table import paper_table
from mpbern._front.verification import verify
from mpbern._methods.measure import max_error
from mpbern._methods.newton.driver import solve
from mpbern._methods.newton.solution import Solution, Stage
from mpbern._methods.paper.driver import approximate, iterates
from mpbern._polynomials.bernstein import Bernstein
from mpbern._polynomials.dual import dual_coefficients
from mpbern._polynomials.piecewise import PiecewiseBernstein
from mpbern._problem.problem import Problem
from mpbern._proof.certificate import Certificate
from mpbern._proof.certify import certify
from mpbern._proof.iterate_checks import verify_problem
from mpbern._proof.report import Check, Report

__all__ = [
    "Bernstein",
    "Certificate",
    "CertificationError",
    "Check",
    "ConvergenceError",
    "DivergenceWarning",
    "Example",
    "MpbernError",
    "PiecewiseBernstein",
    "PrecisionWarning",
    "Problem",
    "ProblemError",
    "Report",
    "Solution",
    "Stage",
    "Study",
    "approximate",
    "certify",
    "degree_study",
    "dual_coefficients",
    "example",
    "iterates",
    "load",
    "load_problem",
    "max_error",
    "paper_figures",
    "paper_table",
    "plot",
    "plot_error",
    "precision_study",
    "save",
    "solve",
    "sweep",
    "verify",
    "verify_problem",
]
