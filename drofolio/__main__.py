"""`python -m drofolio` is the `backtest` command."""

from drofolio.cli import main

if __name__ == "__main__":
    main()
