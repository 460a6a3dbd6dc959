"""Prints the thesis's figures beside ours, and then its eight models in both zones."""

from . import compare, published

if __name__ == "__main__":
    print(published().to_string(), end="\n\n")
    print(compare().round(2).to_string())
