from mrlp.analysis.results import conclusions_of

__all__ = ["conclusions_of"]
