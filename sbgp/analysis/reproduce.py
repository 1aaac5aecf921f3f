"""Another name for `python -m tools.reproduce`, which older stored results give as their recipe."""

from pathlib import Path

from sbgp.analysis import stored

if __name__ == "__main__":
    stored.tool("reproduce", Path.cwd()).main()
