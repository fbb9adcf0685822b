"""Links whose bit error rates are known without berflow's simulator, with which this package shares no code."""

from support.exact_links.generator import generated
from support.exact_links.link import Link
from support.exact_links.stored import listed

__all__ = ["Link", "generated", "listed"]
