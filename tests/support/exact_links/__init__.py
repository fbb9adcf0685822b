"""Links whose bit error rates are known from formulas and quadrature that share no code with berflow."""

from support.exact_links.generator import generated
from support.exact_links.harder import further
from support.exact_links.link import Link
from support.exact_links.stored import listed

__all__ = ["Link", "further", "generated", "listed"]
