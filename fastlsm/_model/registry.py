"""Families and geometries by their names. Fitting, printing and saving all look here."""

from .family import Binary, Count, Family
from .geometry import Distance, Geometry, InnerProduct
from .valued import Continuous, Ordinal

FAMILIES: dict[str, type[Family]] = {
    each.name: each for each in (Binary, Count, Ordinal, Continuous)
}
GEOMETRIES: dict[str, Geometry] = {each.name: each() for each in (InnerProduct, Distance)}
