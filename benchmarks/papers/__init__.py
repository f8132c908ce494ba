"""The four papers' experiments. Each module has `experiment(folder)`, which returns a `Table`."""
