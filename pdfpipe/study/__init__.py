"""The Monte Carlo study: its config, its plan, its stages and its stores."""
