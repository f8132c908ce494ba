"""How ``init`` guesses a configuration from a description."""
