"""Production as the dashboard and a backtest's report show it."""
