from . import channels, codebook, design, feedback, layers, phy, select, type2

__all__ = [
    "__version__",
    "channels",
    "codebook",
    "design",
    "feedback",
    "layers",
    "phy",
    "select",
    "type2",
]

__version__: str
