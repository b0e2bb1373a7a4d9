"""Reference problems for `solve`.

T1 to T34 are from the test set of J. R. Cash and F. Mazzia, as given by Soetaert, Cash and Mazzia
in R's bvpSolve and by SciML's BVProblemLibrary, with misprints corrected. Each has a mild and a
hard value of eps. The others are classical. A known value is good to one unit in its last digit.
"""

from typing import NamedTuple

import mpbern


class Reference(NamedTuple):
    """A problem, and what is known of its solution."""

    name: str
    equations: str
    conditions: str
    eps: tuple = (None,)
    exact: str | None = None
    known: tuple | None = None  # (a scalar or a value at 0, its digits)
    guess: dict | None = None
    unknowns: tuple = ()
    interval: tuple | None = None
    solvable: bool = True

    def problem(self, eps=None):
        """The problem at one value of eps."""
        constants = {"eps": eps} if eps else None
        return mpbern.Problem(
            self.equations,
            self.conditions,
            interval=self.interval,
            constants=constants,
            unknowns=self.unknowns,
        )


REFERENCES = [
    Reference(
        "T1",
        "eps*y'' - y = 0",
        "y(0) = 1, y(1) = 0",
        eps=("0.1", "0.0001"),
        exact="(exp(-x/sqrt(eps)) - exp((x - 2)/sqrt(eps)))/(1 - exp(-2/sqrt(eps)))",
    ),
    Reference(
        "T2",
        "eps*y'' - y' = 0",
        "y(0) = 1, y(1) = 0",
        eps=("0.2", "0.001"),
        exact="(1 - exp((x - 1)/eps))/(1 - exp(-1/eps))",
    ),
    Reference(
        "T3",
        "eps*y'' + (2 + cos(pi*x))*y' - y = -(1 + eps*pi^2)*cos(pi*x) - (2 + "
        "cos(pi*x))*pi*sin(pi*x)",
        "y(-1) = -1, y(1) = -1",
        eps=("0.1", "0.001"),
        exact="cos(pi*x)",
    ),
    Reference(
        "T5",
        "eps*y'' - x*y' - y = -(1 + eps*pi^2)*cos(pi*x) + pi*x*sin(pi*x)",
        "y(-1) = -1, y(1) = -1",
        eps=("0.1", "0.001"),
        exact="cos(pi*x)",
    ),
    Reference(
        "T6",
        "eps*y'' + x*y' = -eps*pi^2*cos(pi*x) - pi*x*sin(pi*x)",
        "y(-1) = -2, y(1) = 0",
        eps=("0.1", "0.001"),
        exact="cos(pi*x) + erf(x/sqrt(2*eps))/erf(1/sqrt(2*eps))",
    ),
    Reference(
        "T8",
        "eps*y'' + y' = 0",
        "y(0) = 1, y(1) = 2",
        eps=("0.2", "0.001"),
        exact="(2 - exp(-1/eps) - exp(-x/eps))/(1 - exp(-1/eps))",
    ),
    Reference(
        "T10",
        "eps*y'' + x*y' = 0",
        "y(-1) = 0, y(1) = 2",
        eps=("0.1", "0.001"),
        exact="1 + erf(x/sqrt(2*eps))/erf(1/sqrt(2*eps))",
    ),
    Reference(
        "T11",
        "eps*y'' - y = -(1 + eps*pi^2)*cos(pi*x)",
        "y(-1) = -1, y(1) = -1",
        eps=("0.1", "0.001"),
        exact="cos(pi*x)",
    ),
    Reference(
        "T12",
        "eps*y'' - y = -(1 + eps*pi^2)*cos(pi*x)",
        "y(-1) = -1, y(1) = 0",
        eps=("0.01", "0.0001"),
        exact="cos(pi*x) + sinh((x + 1)/sqrt(eps))/sinh(2/sqrt(eps))",
    ),
    Reference(
        "T14",
        "eps*y'' - y = -(1 + eps*pi^2)*cos(pi*x)",
        "y(-1) = exp(-2/sqrt(eps)), y(1) = exp(-2/sqrt(eps))",
        eps=("0.01", "0.0001"),
        exact="cos(pi*x) + exp((x - 1)/sqrt(eps)) + exp(-(x + 1)/sqrt(eps))",
    ),
    Reference(
        "T16",
        "eps^2*y'' + pi^2*y/4 = 0",
        "y(0) = 0, y(1) = sin(pi/(2*eps))",
        eps=("0.11", "0.013"),
        exact="sin(pi*x/(2*eps))",
    ),
    Reference(
        "T17",
        "y'' + 3*eps*y/(eps + x^2)^2 = 0",
        "y(-1/10) = -1/(10*sqrt(eps + 1/100)), y(1/10) = 1/(10*sqrt(eps + 1/100))",
        eps=("0.001", "0.0001"),
        exact="x/sqrt(eps + x^2)",
    ),
    Reference(
        "T18",
        "eps*y'' + y' = 0",
        "y(0) = 1, y(1) = exp(-1/eps)",
        eps=("0.2", "0.001"),
        exact="exp(-x/eps)",
    ),
    Reference(
        "T19",
        "eps*y'' + exp(y)*y' - pi/2*sin(pi*x/2)*exp(2*y) = 0",
        "y(0) = 0, y(1) = 0",
        eps=("0.05", "0.005"),
    ),
    Reference(
        "T21",
        "eps*y'' = y + y^2 - exp(-2*x/sqrt(eps))",
        "y(0) = 1, y(1) = exp(-1/sqrt(eps))",
        eps=("0.2", "0.001"),
        exact="exp(-x/sqrt(eps))",
    ),
    Reference("T22", "eps*y'' + y' + y^2 = 0", "y(0) = 0, y(1) = 1/2", eps=("0.1", "0.01")),
    Reference("T23", "eps*y'' = sinh(y/eps)", "y(0) = 0, y(1) = 1", eps=("0.2", "1/9")),
    Reference(
        "T24",
        "eps*(1 + x^2)*y*y'' - (6/5 - 2*eps*x)*y*y' + y'/y + 2*x/(1 + x^2)*(1 - y^2/5) = 0",
        "y(0) = 9129/10000, y(1) = 3/8",
        eps=("0.05", "0.01"),
    ),
    Reference("T25", "eps*y'' + y*y' - y = 0", "y(0) = -1/3, y(1) = 1/3", eps=("0.1", "0.001")),
    Reference("T26", "eps*y'' + y*y' - y = 0", "y(0) = 1, y(1) = -1/3", eps=("0.1", "0.005")),
    Reference("T28", "eps*y'' + y*y' - y = 0", "y(0) = 1, y(1) = 3/2", eps=("0.1", "0.005")),
    Reference("T30", "eps*y'' + y*y' - y = 0", "y(0) = -7/6, y(1) = 3/2", eps=("0.1", "0.01")),
    Reference(
        "T31",
        "y' = sin(theta); theta' = M; eps*M' = -Q; eps*Q' = (y - 1)*cos(theta) - "
        "M*(sec(theta) + eps*Q*tan(theta))",
        "y(0) = 0, y(1) = 0, M(0) = 0, M(1) = 0",
        eps=("0.1", "0.01"),
    ),
    Reference(
        "T32",
        "eps*y'''' = y'*y'' - y*y'''",
        "y(0) = 0, y'(0) = 0, y(1) = 1, y'(1) = 0",
        eps=("0.01", "0.0001"),
    ),
    Reference(
        "T33",
        "eps*y'' = y*z' - z*y'; eps*z'''' = -z*z''' - y*y'",
        "y(0) = -1, y(1) = 1, z(0) = 0, z'(0) = 0, z(1) = 0, z'(1) = 0",
        eps=("0.1", "0.001"),
    ),
    Reference("T34", "y'' + eps*exp(y) = 0", "y(0) = 0, y(1) = 0", eps=("0.1", "3.5")),
    Reference(
        "bratu-lower",
        "y'' + exp(y) = 0",
        "y(0) = 0, y(1) = 0",
        known=("y'(0)", "0.54935272877527081901868319424682"),
    ),
    Reference(
        "bratu-upper",
        "y'' + exp(y) = 0",
        "y(0) = 0, y(1) = 0",
        known=("y'(0)", "10.846899019389452394840314792329"),
        guess={"y": "16*x*(1 - x)"},
    ),
    Reference(
        "troesch-10",
        "y'' = 10*sinh(10*y)",
        "y(0) = 0, y(1) = 1",
        known=("y'(0)", "0.00035833778463081369041"),
    ),
    Reference(
        "blasius",
        "y''' + y*y''/2 = 0",
        "y(0) = 0, y'(0) = 0, y'(30) = 1",
        known=("y''(0)", "0.33205733621519629893718006201058"),
    ),
    Reference(
        "lane-emden-3",
        "y'' + 2*y'/x + R^2*y^3 = 0",
        "y(0) = 1, y'(0) = 0, y(1) = 0",
        known=("R", "6.896848619376960375454528"),
        guess={"y": "(1 - x^2)/(1 + 7*x^2)", "R": "7"},
        unknowns=("R",),
    ),
    Reference(
        "mathieu-a0",
        "y'' + (a - 10*cos(2*x))*y = 0",
        "y'(0) = 0, y'(pi/2) = 0, y(pi/2) = 1",
        known=("a", "-5.800046020851508419103472514311"),
        guess={"y": "sin(x)^4", "a": "-6"},
        unknowns=("a",),
    ),
    Reference(
        "normalised-mode",
        "-y'' = E*y",
        "y(0) = 0, y(1) = 0, integral(y^2) = 1",
        exact="sqrt(2)*sin(pi*x)",
        guess={"y": "5*x*(1 - x)", "E": "10"},
        unknowns=("E",),
    ),
    Reference(
        "picard-diverges",
        "y'' = 50*y",
        "y(0) = 1, y(1) = 0",
        exact="sinh(sqrt(50)*(1 - x))/sinh(sqrt(50))",
    ),
    Reference(
        "robin-nonlinear",
        "y'' = 2*y^3",
        "y'(0) + y(0) = 0, y'(1) + 8*y(1)^5 = 0",
        exact="1/(1 + x)",
        guess={"y": "1 - x/2"},
    ),
    Reference(
        "periodic", "y'' - y = cos(x)", "y(0) = y(2*pi), y'(0) = y'(2*pi)", exact="-cos(x)/2"
    ),
    Reference(
        "three-points", "y''' = -y'", "y(0) = 1, y(1/2) = cos(1/2), y(2) = cos(2)", exact="cos(x)"
    ),
    Reference("kink", "y'' = abs(x - 1/3)", "y(0) = 1/162, y(1) = 4/81", exact="abs(x - 1/3)^3/6"),
    Reference(
        "long-oscillation", "y'' = -y", "y(0) = 0, y'(0) = 1", exact="sin(x)", interval=(0, 200)
    ),
    Reference(
        "tiny-scale", "y'' = y", "y(0) = 10^(-60), y(1) = 10^(-60)*exp(1)", exact="10^(-60)*exp(x)"
    ),
    Reference("bratu-past-fold", "y'' + 4*exp(y) = 0", "y(0) = 0, y(1) = 0", solvable=False),
    Reference("resonance", "y'' + pi^2*y = 1", "y(0) = 0, y(1) = 0", solvable=False),
    Reference("blow-up", "y' = 1 + y^2", "y(0) = 0", interval=(0, 2), solvable=False),
]
