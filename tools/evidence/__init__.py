"""The long runs behind the book's stored results; `python -m tools.reproduce` starts them."""
