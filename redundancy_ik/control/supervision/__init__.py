"""Looks at the tasks a few times a second, for what one step's first-order view cannot show."""
