"""Example plants, written with the public interface alone. `enerweave list` names them."""
