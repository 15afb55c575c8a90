"""Families and geometries by their names. Fitting, printing and saving all look here."""

from .family import Binary, Count, Family
from .geometry import Distance, Geometry, InnerProduct

FAMILIES: dict[str, type[Family]] = {each.name: each for each in (Binary, Count)}
GEOMETRIES: dict[str, Geometry] = {each.name: each() for each in (InnerProduct, Distance)}
