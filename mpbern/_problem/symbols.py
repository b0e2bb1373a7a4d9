"""The few kinds of node that a problem adds to sympy's expressions."""

from __future__ import annotations

from typing import Any

import sympy


def real_symbol(name: str) -> sympy.Symbol:
    """The symbol of the variable, of a named constant or of an unknown scalar."""
    return sympy.Symbol(name, real=True)


class Jet(sympy.Symbol):
    """An unknown function or one of its derivatives, as a plain symbol named like y''."""

    __slots__ = ()

    @classmethod
    def of(cls, function: str, order: int = 0) -> Jet:
        """The derivative of this order."""
        return cls(function + "'" * order, real=True)

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        """Sorts after plain symbols, so that a product prints as k*y."""
        return 2, 1, cls.__name__

    @property
    def function(self) -> str:
        """The name of the function."""
        return str(self.name).rstrip("'")

    @property
    def order(self) -> int:
        """The number of primes."""
        return len(self.name) - len(self.function)


class Functional(sympy.Function):
    """A number that depends on the unknown functions. Conditions are made of these."""

    is_real = True


class At(Functional):
    """At(jet, point): a value such as y'(0)."""

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[0]}({printer.doprint(self.args[1])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        jet, point = map(printer._print, self.args)
        return rf"{jet}\left({point}\right)" + (f"^{{{exp}}}" if exp else "")


class Integral(Functional):
    """Integral(integrand) over the whole interval, or Integral(integrand, a, b)."""

    def _sympystr(self, printer: Any) -> str:
        return f"integral({', '.join(map(printer.doprint, self.args))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        integrand, *limits = map(printer._print, self.args)
        bounds = "_{{{}}}^{{{}}}".format(*limits) if limits else ""
        text = rf"\int{bounds} \left({integrand}\right)"
        return rf"\left({text}\right)^{{{exp}}}" if exp else text


class RealPower(sympy.Function):
    """base^exponent, left alone. sympy would factor the base, which can take without end."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        """The partial derivative."""
        base, exponent = self.args
        return exponent * RealPower(base, exponent - 1) if argindex == 1 else sympy.log(base) * self

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        return sympy.Pow(*self.args, evaluate=False)._eval_evalf(prec)

    def _sympystr(self, printer: Any) -> str:
        return f"({printer.doprint(sympy.Pow(*self.args, evaluate=False))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = str(printer._print(sympy.Pow(*self.args, evaluate=False)))
        return rf"\left({text}\right)^{{{exp}}}" if exp else text


class UserFunction(sympy.Function):
    """f(x, y, y', ...), for the Python function of `Problem.from_function`."""

    def _sympystr(self, printer: Any) -> str:
        return f"f({', '.join(map(printer.doprint, self.args))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"f\left({', '.join(map(printer._print, self.args))}\right)"


class MpmathFunction(sympy.Function):
    """MpmathFunction(name, *arguments): a special function that mpmath has and sympy lacks."""

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[0]}({', '.join(map(printer.doprint, self.args[1:]))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        arguments = ", ".join(map(printer._print, self.args[1:]))
        text = rf"\operatorname{{{self.args[0]}}}\left({arguments}\right)"
        return text + (f"^{{{exp}}}" if exp else "")


class DifferenceQuotient(sympy.Function):
    """DifferenceQuotient(call, i): the numerical derivative of a call in its argument i."""
