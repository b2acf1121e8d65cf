"""A product as a space: its geometry, joined to all that is built on it."""

from misreport.spaces.product.generator import ProductGenerator
from misreport.spaces.product.geometry import ProductGeometry


class Product(ProductGeometry):
    generator = ProductGenerator
