from . import codebook, design, feedback, layers, select

__all__ = ["__version__", "codebook", "design", "feedback", "layers", "select"]

__version__: str
