"""Tables, HTML pages and the player of recorded runs."""
