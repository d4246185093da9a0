"""A seeded synthetic system whose true error distributions are known. It says nothing of any real grid."""

from flexreserve.synthetic.files import write_study
from flexreserve.synthetic.system import SyntheticSystem, generate, generate_zones
from flexreserve.synthetic.truth import Truth
from flexreserve.synthetic.zones import PAPER_ZONES

__all__ = ["PAPER_ZONES", "SyntheticSystem", "Truth", "generate", "generate_zones", "write_study"]
