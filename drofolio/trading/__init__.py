"""From a strategy's weights to the trade, for a backtest and `allocate` alike."""
